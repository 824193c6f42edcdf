"""Real strips, with their publishers' rhythm labels. The types of their beats are model-labelled, by the rules here."""

import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.methods.beat_network.pretraining.labelled import LabelledEcg
from afcli.methods.beat_network.targets import AF, FLUTTER, NOISE, TYPE, unlabelled
from afcli.records import open_record
from afcli.records.labels import NOISY, diagnoses, match_labels, match_names, read_labels
from afcli.records.readable import readable_records
from afcli.signal.analysis import Analysis, Samples
from afcli.signal.beat_classes import PACED, UNLABELLED, N, S, V
from afcli.signal.beats import Beats, filter_and_detect
from afcli.signal.filters import FS
from afcli.signal.numeric import centre_rows, windows

HANDHELD_SET, HOSPITAL_SETS = "cinc2017", ("chapman", "ptbxl")
_FEWEST_BEATS = 6
_QRS_BEFORE, _QRS_AFTER = 20, 24
_FLUTTER_RR_S = 0.5  # the 2017 Challenge calls flutter O
_WIDE_QRS_SAMPLES = 24
_UNLIKE, _ALIKE = 0.6, 0.88
_EARLY_RR, _ON_TIME_RR = 0.82, 0.92  # of the median interval
_SINUS_ARRHYTHMIA = frozenset({"SARRH", "427393009"})
_ECTOPY_CODES = diagnoses.ATRIAL_BEATS | diagnoses.VENTRICULAR_BEATS | diagnoses.PACING
_ECTOPY_CODES |= {"SVARR", "BIGU", "TRIGU", "PRC(S)"}


def is_pretraining_patient(patient: str) -> bool:
    """Half of the hospital patients. The others are kept for scoring what is built on the beat types."""
    return zlib.crc32(patient.encode()) % 2 == 0


def handheld_strips(data: Path) -> Iterator[LabelledEcg]:
    sources = readable_records(data / HANDHELD_SET)
    labels = match_labels([source.name for source in sources], read_labels(data / HANDHELD_SET))
    for source in sources:
        if label := labels.get(source.name):
            lead = open_record(source).lead
            ecg, beats = filter_and_detect(lead.read_all(), lead.fs)
            if len(beats.times_s) >= _FEWEST_BEATS:
                yield _handheld_strip(ecg[None], beats, label)


def _handheld_strip(ecgs: Floats, beats: Beats, label: str) -> LabelledEcg:
    targets = unlabelled(len(beats.times_s))
    if label == NOISY:
        targets[:, NOISE] = 1
    else:
        may_be_flutter = label == "O" and np.median(np.diff(beats.times_s)) < _FLUTTER_RR_S
        targets[:, AF] = UNLABELLED if may_be_flutter else label == "A"
        if not len(beats.unreadable_s):
            targets[:, TYPE] = _types(ecgs, beats.times_s, label == "A", ectopy=label != "N")
            targets[targets[:, TYPE] != UNLABELLED, NOISE] = 0
    return LabelledEcg(ecgs, beats.times_s, targets)


def hospital_strips(data: Path) -> Iterator[LabelledEcg]:
    for name in HOSPITAL_SETS:
        sources, labels = readable_records(data / name), read_labels(data / name)
        names = [source.name for source in sources]
        codes = {name: labels.codes[keys[0]] for name, keys in match_names(names, labels.codes).items()}
        patients = match_labels(names, labels.patients)
        for source in sources:
            if source.name in codes and is_pretraining_patient(patients.get(source.name, source.name)):
                found = [filter_and_detect(lead.read_all(), lead.fs) for lead in open_record(source).leads]
                # The lead that finds the usual number of beats is the least likely to be wrong.
                beats_s = sorted((beats.times_s for _, beats in found), key=len)[len(found) // 2]
                if len(beats_s) >= _FEWEST_BEATS:
                    yield _hospital_strip(np.array([ecg for ecg, _ in found]), beats_s, codes[source.name])


def _hospital_strip(ecgs: Floats, beats_s: Floats, codes: diagnoses.Codes) -> LabelledEcg:
    is_af = bool(codes & (diagnoses.FIBRILLATION | diagnoses.FLUTTER))
    is_paced = bool(codes & diagnoses.PACING)
    types = _types(ecgs, beats_s, is_af, ectopy=bool(codes & _ECTOPY_CODES))
    types[(types == V) & (not codes & (_ECTOPY_CODES - diagnoses.ATRIAL_BEATS))] = UNLABELLED
    types[(types == S) & (not codes & (_ECTOPY_CODES - diagnoses.VENTRICULAR_BEATS))] = UNLABELLED
    if codes & _SINUS_ARRHYTHMIA and not codes & _ECTOPY_CODES:
        types[:] = N
    if is_paced:  # but perhaps only in the atria, or now and then
        types = np.where((types == N) & _is_wide(ecgs), PACED, UNLABELLED)
    targets = unlabelled(len(beats_s))
    targets[:, TYPE], targets[:, AF] = types, UNLABELLED if is_paced and not is_af else is_af
    if bool(codes & diagnoses.FIBRILLATION) != bool(codes & diagnoses.FLUTTER):
        targets[:, FLUTTER] = bool(codes & diagnoses.FLUTTER)
    return LabelledEcg(ecgs, beats_s, targets, is_paced=is_paced)


def _is_wide(ecgs: Floats) -> bool:
    leads = [lead for lead in (Analysis(Samples(ecg, FS)) for ecg in ecgs) if not lead.unusable]
    return np.sum([lead.marks.qrs_offset - lead.marks.qrs_onset > _WIDE_QRS_SAMPLES for lead in leads]) > len(ecgs) / 2


def _types(ecgs: Floats, beats_s: Floats, is_af: bool, *, ectopy: bool) -> Ints:
    """Only what is plain is labelled. One lead must show a ventricular shape twice, since it may be an artefact."""
    peaks = np.rint(beats_s * FS).astype(np.intp)
    complexes = np.hstack([centre_rows(windows(ecg, peaks, _QRS_BEFORE, _QRS_AFTER)) for ecg in ecgs])
    energy = np.vecdot(complexes, complexes) + 1e-12
    likeness = 2 * complexes @ complexes.T / (energy + energy[:, None])
    usual = likeness[(likeness > _ALIKE).sum(axis=1).argmax()]
    rr = np.diff(beats_s) / np.median(np.diff(beats_s))
    before, after = np.append(np.nan, rr), np.append(rr, np.nan)

    types = np.where((usual > _ALIKE) & (is_af | ((before > _ON_TIME_RR) & (before < 1.6))), N, UNLABELLED)
    odd = (usual < _UNLIKE) & (before < _ON_TIME_RR) & (before + after > 1.6) & (energy > 0.5 * np.median(energy))
    if len(ecgs) == 1:
        odd &= ((likeness > _ALIKE) & odd).sum(axis=1) > 1
    if ectopy and ((usual > _ALIKE) | odd).mean() > 0.85 and odd.mean() < 0.4:
        types[odd] = V
        if not is_af and np.mean(np.abs(rr - 1) < 0.08) > 0.5:
            types[(usual > _ALIKE) & (before < _EARLY_RR) & (after > 1)] = S
    return types
