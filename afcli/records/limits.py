"""What the readers refuse before they allocate. Each limit is far beyond real use; docs/inputs.md lists them."""

from afcli.errors import FileError

MIB = 1 << 20

MIN_FS = 50.0  # below this, a QRS complex falls between two samples
MAX_FS = 20_000.0  # twice the rate of high-resolution research ECGs
MAX_DAYS = 366
MAX_CHANNELS = 1024
MAX_SEGMENTS = 100_000
MAX_HEADER_BYTES = 4 * MIB
MAX_FILE_IN_MEMORY_BYTES = 256 * MIB  # text, annotation and MATLAB files cannot be read a stretch at a time
# Gaps take no room in a file, so its size does not bound them.
MAX_GAP_PER_SAMPLE = 100
FREE_GAP_SAMPLES = 10_000_000


def check_rate(path: str, fs: float) -> None:
    if not MIN_FS <= fs <= MAX_FS:
        raise FileError(path, f"a sampling rate of {fs:g} Hz is outside the {MIN_FS:g} to {MAX_FS:g} Hz of an ECG")


def check_duration(path: str, length: int, fs: float) -> None:
    if length > MAX_DAYS * 86_400 * fs:
        raise FileError(path, f"{length} samples at {fs:g} Hz are more than the limit of {MAX_DAYS} days")


def check_gaps(path: str, stored_samples: int, gap_samples: float) -> None:
    if not gap_samples <= FREE_GAP_SAMPLES + MAX_GAP_PER_SAMPLE * stored_samples:
        raise FileError(path, f"its gaps are more than {MAX_GAP_PER_SAMPLE} times as long as its signal")
