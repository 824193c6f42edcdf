"""Read Biopac AcqKnowledge's `.acq` files with bioread. Their journals are not used."""

import functools
import math
import zlib
from typing import Any

from afcli.arrays import Floats
from afcli.errors import FileError
from afcli.records.channels import Channel, Contents
from afcli.records.disk import File
from afcli.records.files import open_file
from afcli.records.libraries import from_extra, reading
from afcli.records.limits import MAX_CHANNELS, MIB, check_expansion, check_size
from afcli.records.marks import without_names
from afcli.records.record import Marker, ReadOptions, RecordSource
from afcli.records.starts import from_unix

_LONGEST_PATTERN = 4 * MIB  # samples after which the order of channels with different rates repeats


def read(source: RecordSource, options: ReadOptions) -> Contents:
    bioread = from_extra("bioread", source.path, "Biopac")
    with open_file(source.path) as file, reading(source.path, "Biopac"):
        recording = bioread.read_headers(file.stream())
        _check_sizes(file, recording)
        channels = [_channel(source.path, index, header) for index, header in enumerate(recording.channels)]
        marks = recording.event_markers or []
        markers = [
            Marker(float(mark.time_index), 0.0, without_names(mark.text or "")) for mark in marks if mark.sample_index
        ]
        # From version 4.4 a mark has the time at which it was made, and one is made as the recording starts.
        made = (mark.date_created_utc for mark in marks if not mark.sample_index and mark.date_created_utc)
        began = next((from_unix(when.timestamp()) for when in made), None)
    return Contents("Biopac", channels, start=began, read_markers=lambda: markers)


def _channel(path: str, index: int, header: Any) -> Channel:
    @functools.cache
    def stored() -> Any:
        """bioread reads a channel whole, so only those that are used are read."""
        with open_file(path) as file, reading(path, "Biopac"):
            found = from_extra("bioread", path, "Biopac").read(file.stream(), [index]).channels[index]
            if len(found.raw_data) != found.point_count:
                raise ValueError("a wrong length")
            return found

    def read(start: int, stop: int) -> Floats:
        return stored().raw_data[start:stop].astype(float) * stored().raw_scale_factor + stored().raw_offset

    name = str(header.name).strip() or f"signal {index}"
    return Channel(name, str(header.units), float(header.samples_per_second), header.point_count, read)


def _check_sizes(file: File, recording: Any) -> None:
    """bioread takes as much memory as the headers claim."""
    channels = recording.channels
    dividers = [channel.frequency_divider for channel in channels]
    if len(channels) > MAX_CHANNELS or min(dividers) < 1 or math.lcm(*dividers) * len(channels) > _LONGEST_PATTERN:
        raise ValueError("impossible channels")
    if min(channel.point_count for channel in channels) < 0:
        raise ValueError("a negative length")
    sizes = [channel.data_length for channel in channels]
    if not recording.is_compressed:
        file.require(sum(sizes))
    check_size(file.path, max(sizes))
    if recording.is_compressed:
        check_expansion(file.path, sum(sizes), file.stored)
        for header, size in zip(recording.channel_compression_headers, sizes, strict=True):
            packed = file.read(header.compressed_data_offset, header.compressed_data_len)
            if len(zlib.decompressobj().decompress(packed, size + 1)) > size:
                raise FileError(file.path, "a channel expands beyond its stated size")
