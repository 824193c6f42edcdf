"""One simulated signal, written as each device and program writes it."""

import edfio
import numpy as np

from afcli.records import ReadOptions, find_records, open_record
from afcli.simulation import simulate_ecg, write_wfdb

PERSON = "Zoë Quillfeather"
BIRTH_YEAR = "1961"
EPOCH_NS = 1_700_000_000_000_000_000


def ecg_mv(fs=300, duration_s=3, rhythm="sinus"):
    """In whole microvolts, which every format can hold."""
    return np.round(simulate_ecg(rhythm, seed=1, fs=fs, duration_s=duration_s).signal_mv.astype(float), 3)


def open_path(path, **options):
    (source,) = find_records([path], ReadOptions(**options))
    return open_record(source, ReadOptions(**options))


def assert_signal(record, expected_mv, fs, tolerance_mv=1e-5):
    np.testing.assert_allclose(record.lead.fs, fs, rtol=2e-4)
    values = record.lead.read_all()
    assert values.dtype == np.float32
    np.testing.assert_allclose(values, expected_mv, atol=tolerance_mv)


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def apple_text(signal_mv, fs, locale="en"):
    samples = [f"{value * 1000 + 0.004:.3f}" for value in signal_mv]
    if locale == "en":
        return lines(
            *(f"Name,{PERSON}", f'Date of Birth,"Mar 4, {BIRTH_YEAR}"', "Recorded Date,2024-05-08 10:15:00 +0200"),
            *("Classification,Sinus Rhythm", "Symptoms,", "Software Version,1.90", 'Device,"Watch6,2"'),
            *(f"Sample Rate,{fs} hertz", "", "", "Lead,Lead I", "Unit,µV", "", *samples),
        )
    rate = str(fs).replace(".", ",")
    return lines(
        *(f"Name,{PERSON}", f"Geburtstag,04.03.{BIRTH_YEAR}", "Aufzeichnungsdatum,2024-05-08 10:15:00 +0200"),
        *("Klassifizierung,Sinusrhythmus", "Symptome,", "Softwareversion,1.90", 'Gerät,"Watch6,2"'),
        *(f"Messrate,{rate}\u00a0Hertz", "", "", "Ableitung,Ableitung I", "Einheit,µV", ""),
        *(sample.replace(".", ",") for sample in samples),
    )


def polar_sensor_text(signal_mv, times_s):
    rows = (
        f"2024-05-08T10:{int(t // 60):02d}:{t % 60:06.3f};{EPOCH_NS + round(t * 1e9)};{t * 1e3:.6f};{value * 1e3:.0f}"
        for t, value in zip(times_s, signal_mv, strict=True)
    )
    return lines("Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]", *rows)


def polar_app_text(signal_mv, times_s):
    rows = (
        f"{EPOCH_NS + round(t * 1e9)},{value:.3f}" + (",72,833" if index % 108 == 5 else "")
        for index, (t, value) in enumerate(zip(times_s, signal_mv, strict=True))
    )
    return lines("time,ecg,hr,rr,marker", *rows)


def rr_text(header, row, rr_ms, kept=slice(None)):
    """`row` is a format of n, the interval in ms and s, and the times at which it starts and ends."""
    ends_s = np.cumsum(rr_ms) / 1000
    rows = [
        row.format(n=n, ms=ms, s=ms / 1000, start=end - ms / 1000, end=end, clock=clock(np.ceil(end) + 0.02))
        for n, (ms, end) in enumerate(zip(rr_ms, ends_s, strict=True))
    ]
    return lines(*header, *np.array(rows)[kept])


def clock(time_s):
    return f"2024-05-08T10:{int(time_s // 60):02d}:{time_s % 60:06.3f}"


def write_edf(path, signal_mv, fs):
    """EDF+ or BDF+, with a slower channel first, the ECG in microvolts, and an annotation."""
    is_bdf = path.suffix.lower() == ".bdf"
    file_type, signal_type = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    breathing = np.sin(np.arange(round(len(signal_mv) / fs * 10)))
    signals = [
        signal_type(breathing, 10, label="Resp", physical_dimension="mV"),
        signal_type(signal_mv * 1000, fs, label="ECG II", physical_dimension="uV", physical_range=(-32768, 32767)),
    ]
    patient = edfio.Patient(name="Quillfeather")
    file_type(signals, patient=patient, annotations=[edfio.EdfAnnotation(1, None, "mark")]).write(path)
    return path


def write_every_format(folder, signal_mv, fs):
    """Returns the paths by record name."""
    folder.mkdir(exist_ok=True)
    times_s = np.arange(len(signal_mv)) / fs
    table = lines("time (s),ECG (mV)", *(f"{t:.5f},{v:.3f}" for t, v in zip(times_s, signal_mv, strict=True)))
    paths = [
        write_wfdb(folder, "wfdb", signal_mv, fs),
        write_edf(folder / "edf.edf", signal_mv, fs),
        write_edf(folder / "bdf.bdf", signal_mv, fs),
        write(folder / "apple.csv", apple_text(signal_mv, fs)),
        write(folder / "apple_de.csv", apple_text(signal_mv, fs, "de")),
        write(folder / "polar_sensor.txt", polar_sensor_text(signal_mv, times_s)),
        write(folder / "polar_app.csv", polar_app_text(signal_mv, times_s)),
        write(folder / "table.csv", table),
        write(folder / "table_de.csv", table.replace(",", ";").replace(".", ","), "utf-16"),
    ]
    return {path.stem: path for path in paths}
