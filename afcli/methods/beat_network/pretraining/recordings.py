"""Real long recordings, each with only the targets that its set's labels give."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from afcli.arrays import Floats
from afcli.datasets.held_out import is_held_out
from afcli.methods.beat_network.pretraining.labelled import LabelledEcg
from afcli.methods.beat_network.targets import AF, FLUTTER, TYPE, VENTRICULAR_RUN, annotated_beats, unlabelled
from afcli.records import RecordSource, open_record
from afcli.records.labels.annotations import read_annotations
from afcli.records.readable import readable_records
from afcli.signal.beat_classes import PACED, UNLABELLED, S, V
from afcli.signal.filters import FS, Band, band_pass, moving_average
from afcli.signal.gaps import bridge_gaps

ANNOTATED_SETS = ("mitdb", "svdb", "qtdb", "holter")
LONG_SETS = (*ANNOTATED_SETS, "afpdb", "aftdb", "cinc2015")
ALARM_WINDOW_S = (284.0, 302.0)
TAPE_FAULT_S = {"holter/104": 660.0}
"""Until then the reference says AF, where the tape's speed wavers: whole beats stretch, and each has its P wave."""
FAR_FROM_AF = re.compile(r"n\d\dc?|p\d[13579]c?")
"""The records of afpdb that are not the half hour before an episode, or its continuation."""
_REPEATED = re.compile(r"sel[128]\d\d")  # qtdb's excerpts of mitdb and svdb
_OPEN_BAND = Band(0.1, 70.0)  # the examples are filtered in earnest later, as any signal is
_REACH_BEATS = 41
# Ventricular tachycardia can set off a false alarm for flutter, and a failing heart may have ventricular escape beats.
_MAY_HOLD_A_RUN = (("Ventricular_Flutter_Fib", False), ("Asystole", True), ("Bradycardia", True))


def annotated_recordings(data: Path) -> Iterator[LabelledEcg]:
    for name in ANNOTATED_SETS:
        for source in readable_records(data / name):
            file = data / name / f"{source.name}.atr"
            if file.exists() and not is_held_out(name, source.name) and not _REPEATED.fullmatch(source.name):
                beats_s, targets = annotated_beats(read_annotations(file))
                if name == "svdb":  # it holds AF, and marks none
                    targets[:, AF] = UNLABELLED
                if name != "mitdb":  # ltafdb marks flutter as AF
                    targets[:, FLUTTER] = UNLABELLED
                whole = LabelledEcg(_leads(source), beats_s, targets, is_reviewed=True)
                yield whole.cut(np.inf, whole.duration_s - TAPE_FAULT_S.get(f"{name}/{source.name}", 0))


def rhythm_recordings(data: Path, *, is_af: bool) -> Iterator[LabelledEcg]:
    """The minutes of AF in aftdb's learning set, or afpdb's records without AF. Neither has beat types."""
    name, folder = ("aftdb", data / "aftdb" / "learning-set") if is_af else ("afpdb", data / "afpdb")
    for source in readable_records(folder):
        if is_af or (FAR_FROM_AF.fullmatch(source.name) and not is_held_out(name, source.name)):
            recording = _unannotated(source)
            recording.targets[:, AF] = is_af
            yield recording


def alarm_recordings(data: Path) -> Iterator[LabelledEcg]:
    """A true ventricular alarm has a run of ventricular beats somewhere in its window. Most others have none."""
    lines = (data / "cinc2015" / "ALARMS").read_text(encoding="utf-8").split()
    alarms = {name: (kind, verdict == "1") for name, kind, verdict in (line.split(",") for line in lines)}
    for source in readable_records(data / "cinc2015"):
        if source.name not in alarms or is_held_out("cinc2015", source.name) or alarms[source.name] in _MAY_HOLD_A_RUN:
            continue
        kind, is_true = alarms[source.name]
        recording = _unannotated(source)
        window = slice(*np.searchsorted(recording.beats_s, ALARM_WINDOW_S))
        recording.targets[window, VENTRICULAR_RUN] = kind.startswith("Ventricular") and is_true
        yield recording


def sampling_weights(recording: LabelledEcg) -> Floats:
    """For each beat, how often it is drawn as the middle of an example. What is rare or hard is drawn most."""
    is_af, types = recording.targets[:, AF] == 1, recording.targets[:, TYPE]

    def share(marked: np.ndarray) -> Floats:
        return moving_average(marked.astype(np.float32), _REACH_BEATS)

    ectopic = np.isin(types, (S, V))
    in_run = ectopic & np.roll(ectopic, 1) & np.roll(ectopic, 2)
    changes = (np.diff(is_af, prepend=is_af[0]) != 0) | (np.diff(types == PACED, prepend=types[0] == PACED) != 0)
    weights = 1 + 3 * is_af + 2 * (types == PACED) + 4 * (share(changes) > 0) + 5 * (share(in_run) > 0)
    return weights + 20 * np.minimum(share(types == S), 0.15) + 20 * np.minimum(share(types == V), 0.1)


def _unannotated(source: RecordSource) -> LabelledEcg:
    """Its labels are of times and not of beats, so evenly spaced marks carry them."""
    ecgs = _leads(source)
    marks_s = np.arange(0, ecgs.shape[1] / FS, 0.25)
    return LabelledEcg(ecgs, marks_s, unlabelled(len(marks_s)))


def _leads(source: RecordSource) -> Floats:
    leads = open_record(source).leads
    return np.array([band_pass(bridge_gaps(lead.read_all(), lead.fs)[0], lead.fs, _OPEN_BAND) for lead in leads])
