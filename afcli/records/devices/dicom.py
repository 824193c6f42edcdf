"""Read DICOM waveforms with pydicom. Nothing but the waveforms and the definitions of their channels is looked at."""

import io
import re
from typing import Any

from afcli.errors import FileError
from afcli.records.channels import Channel, Contents, array_channel, longest
from afcli.records.files import open_file, read_start
from afcli.records.libraries import from_extra, reading
from afcli.records.limits import MAX_CHANNELS, check_size
from afcli.records.names import STANDARD_LEADS
from afcli.records.record import NO_ECG, NOT_READ, ReadOptions, RecordSource, Survey

_START_BYTES = 2048
_MARK = slice(128, 132)
_WAVEFORM_CLASSES = b"1.2.840.10008.5.1.4.1.1.9."
_DEFLATED = b"1.2.840.10008.1.2.1.99"
# SCP-ECG's numbers for the leads, which end the codes of both its scheme (`5.6.3-9-2`) and MDC's (`2:2`).
_LEADS = dict(zip((1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), STANDARD_LEADS, strict=True))
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")
_ONE_BEAT = re.compile(r"median|average|representative|template", re.IGNORECASE)


def survey(path: str, options: ReadOptions) -> Survey:
    start = read_start(path, _START_BYTES)
    return Survey() if _WAVEFORM_CLASSES in start else NO_ECG if start[_MARK] == b"DICM" else NOT_READ


def read(source: RecordSource, options: ReadOptions) -> Contents:
    pydicom = from_extra("pydicom", source.path, "DICOM")
    with open_file(source.path) as file, reading(source.path, "DICOM"):
        check_size(source.path, file.size)
        if _DEFLATED in (data := file.read(0, file.size)):  # pydicom would expand it without limit
            raise FileError(source.path, "is a deflated DICOM file, which is not read; save it uncompressed")
        dataset = pydicom.dcmread(io.BytesIO(data), force=True)
        if not (groups := dataset.get("WaveformSequence")):
            raise FileError(source.path, "holds no DICOM waveform")
        is_ecg = dataset.get("Modality") == "ECG"
        rhythms = [
            at for at, group in enumerate(groups) if not _ONE_BEAT.search(group.get("MultiplexGroupLabel") or "")
        ]
        channels = [channel for at in rhythms[:MAX_CHANNELS] for channel in _channels(dataset, at)]
    return Contents("DICOM", longest(channels), is_for_ecg=is_ecg)


def _channels(dataset: Any, at: int) -> list[Channel]:
    group = dataset.WaveformSequence[at]
    fs, definitions = float(group.SamplingFrequency), group.ChannelDefinitionSequence
    if not fs > 0 or len(definitions) > MAX_CHANNELS:
        raise ValueError("an impossible waveform")
    samples = dataset.waveform_array(at)
    return [
        array_channel(_name(definition) or f"signal {index}", _unit(definition), fs, samples[:, index])
        for index, definition in enumerate(definitions)
    ]


def _name(definition: Any) -> str:
    for code in definition.get("ChannelSourceSequence") or ():
        number = _LEAD_CODE.fullmatch(str(code.get("CodeValue")))
        return (number and _LEADS.get(int(number[1]))) or str(code.get("CodeMeaning") or "")[:64]
    return str(definition.get("ChannelLabel") or "")[:64]


def _unit(definition: Any) -> str:
    codes = definition.get("ChannelSensitivityUnitsSequence") or ()
    return next((str(code.get("CodeValue") or "")[:16] for code in codes), "")
