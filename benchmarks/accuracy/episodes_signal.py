"""AF episodes and beat types from the signal, by the bundled model, and what tuning it on a user's signals gains.

Figures are of the `held_out` patients, whom the networks have not learned from, or `fitted` to the others.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import afcli
from afcli.arrays import Floats
from afcli.datasets.held_out import is_held_out
from afcli.learning.detector import LabelledBeats
from afcli.learning.episode_model import load_episode_model
from afcli.methods.beat_network.pretraining.recordings import FAR_FROM_AF, TAPE_FAULT_S
from afcli.records.labels.annotations import Annotations
from afcli.records.labels.rhythms import AF, FLUTTER, rhythm_changes, rhythm_stretches
from afcli.records.readable import readable_records
from afcli.scoring.beats import BeatCounts, compare_beats, match_beats
from afcli.scoring.episodes import LEARNING_PERIOD_S, EpisodeScore, compare_episodes
from afcli.stages.beats import beat_annotations
from afcli.stages.episode_folds import fit_detector
from afcli.stages.episode_sets import Source, source_records
from afcli.stretches import clip_stretches, durations, overlaps
from afcli.timeline.beats import IS_PACED, PACED_SYMBOLS, RecordBeats
from afcli.timeline.episodes import Episodes, episodes_of
from afcli.timeline.events import EventRules
from afcli.timeline.intervals import CLINICAL_MIN_DURATION_S
from afcli.timeline.timeline import Timeline
from benchmarks.accuracy.episode_scores import ONE_JOB, figures
from benchmarks.accuracy.figures import run

Records = Mapping[str, LabelledBeats]

_SOURCES = (Source("mitdb"), Source("svdb"), Source("qtdb"), Source("holter"))
_AFPDB_ONSET = re.compile(r"p\d[02468]c")
_PACED_RHYTHM = "(P"
_SINUS_TACHYCARDIA = "svdb/848", np.array([[1120.0, 1440.0]])  # model-labelled: it has plain P waves
_MANY_V_BEATS, _NOISE_DB = 100, 12
_TUNING_S = 600.0
_ANY_LENGTH = afcli.EpisodeSettings(min_duration_s=0)


def measure(data: Path, work: Path) -> dict[str, float]:
    """Se and PPV of episodes and of beat types, and the largest burden of a record without AF."""
    tables = source_records(data, _SOURCES, afcli.load_config("episodes"), ONE_JOB)
    judge = load_episode_model().detector.judge
    judged = {name: each._replace(beats=judge(each.beats)) for name, each in tables.items()}
    marked = {name: each for name, each in judged.items() if not name.startswith("svdb")}
    with_af = {name: each for name, each in marked.items() if len(rhythm_stretches(each.reference, AF, np.inf))}
    without_af = {name: _found(each.beats) for name, each in marked.items() if name not in with_af}
    for source in readable_records(data / "afpdb"):
        if FAR_FROM_AF.fullmatch(source.name):
            without_af[f"afpdb/{source.name}"] = afcli.find_episodes(source)

    result = _af_time(with_af | {name: each for name, each in marked.items() if not name.startswith("qtdb")})
    result |= _short_episodes(data, with_af) | _hard_cases(data, judged) | _tuning(tables, judged)
    for group, is_in in (("held_out", _is_held_out), ("fitted", lambda name: not _is_held_out(name))):
        burdens = [each.af_burden or 0 for name, each in without_af.items() if is_in(name)]
        result[f"episodes.{group}.without_af.records"] = len(burdens)
        result[f"episodes.{group}.without_af.max_burden"] = max(burdens)
        for prefix in ("mitdb", "svdb"):
            own = {name: each for name, each in judged.items() if name.startswith(prefix) and is_in(name)}
            result |= _types(f"beat_types.{group}.{prefix}", own)
        result |= _ratios(
            f"beat_types.{group}.paced", sum((_paced(judged[n]) for n in filter(is_in, judged)), BeatCounts())
        )
    return result


def _is_held_out(name: str) -> bool:
    return is_held_out(*name.split("/"))


def _found(beats: RecordBeats, min_duration_s: float = CLINICAL_MIN_DURATION_S) -> Episodes:
    return episodes_of(Timeline("", beats, EventRules(min_duration_s)))


def _af_time(records: Records) -> dict[str, float]:
    """Like with like: what is too short to be given is not counted either."""

    def score(
        names: str = "", min_duration_s: float = CLINICAL_MIN_DURATION_S, as_marked: bool = False
    ) -> EpisodeScore:
        return EpisodeScore(
            {
                name: compare_episodes(
                    _found(beats, min_duration_s).annotations,
                    reference if as_marked else _with_pacing_left_out(reference),
                    beats.end_s,
                    min_duration_s=min_duration_s,
                    skip_s=LEARNING_PERIOD_S if as_marked else TAPE_FAULT_S.get(name, LEARNING_PERIOD_S),
                    exclude_flutter=True,
                )
                for name, (beats, reference) in records.items()
                if name.startswith(names) and beats.end_s > LEARNING_PERIOD_S
            }
        )

    held_out = EpisodeScore({name: each for name, each in score().records.items() if _is_held_out(name)})
    scores = {"30s": score(), "any_length": score(min_duration_s=0), "as_marked": score(as_marked=True)}
    scores |= {"held_out": held_out, "holter_01": score("holter/01")}
    return {key: value for title, each in scores.items() for key, value in figures(f"episodes.{title}", each).items()}


def _with_pacing_left_out(reference: Annotations) -> Annotations:
    """In a patient with AF, a note of paced rhythm does not say that the atria have stopped fibrillating."""
    if not len(rhythm_stretches(reference, AF, np.inf)):
        return reference
    notes = [FLUTTER if note.strip() == _PACED_RHYTHM else note for note in reference.notes]
    return Annotations(reference.samples, reference.symbols, notes, reference.fs)


def _short_episodes(data: Path, records: Records) -> dict[str, float]:
    """From each lead alone. Only a change to or from a rhythm that shows the atria organised is taken for a bound."""
    is_found, errors_s = [], []
    for name, (beats, reference) in records.items():
        true_s = clip_stretches(rhythm_stretches(reference, AF, beats.end_s), TAPE_FAULT_S.get(name, 0), np.inf)
        changes = rhythm_changes(reference)
        organised = [note in ("(N", "(AB", "(SVTA", "(NOD") for _, note in changes]
        bounds_s = [
            at_s for (at_s, _), *sides in zip(changes[1:], organised, organised[1:], strict=False) if any(sides)
        ]
        for lead in "01":
            found_s = afcli.find_episodes(data / name, _ANY_LENGTH, afcli.ReadOptions(lead=lead)).af_stretches_s
            is_hit = overlaps(true_s, found_s) > 0
            is_found += is_hit[durations(true_s) < CLINICAL_MIN_DURATION_S].tolist()
            for true, found in zip(true_s[is_hit].T, found_s.T, strict=True):
                errors_s += [np.abs(found - at_s).min() for at_s in true[np.isin(true, bounds_s)]]
    shares = {"short.found": np.mean(is_found), "bounds.within_1s": np.mean(np.less_equal(errors_s, 1))}
    return {
        f"episodes.one_lead.{k}": float(v)
        for k, v in (shares | {"short": len(is_found), "bounds": len(errors_s)}).items()
    }


def _hard_cases(data: Path, judged: Records) -> dict[str, float]:
    onsets = [afcli.find_episodes(e) for e in readable_records(data / "afpdb") if _AFPDB_ONSET.fullmatch(e.name)]
    minutes = [afcli.find_episodes(each) for each in readable_records([data / f"aftdb/test-set-{x}" for x in "ab"])]
    noise_mv = afcli.open_record(readable_records(data / "nstdb/em.hea")[0]).lead.read_all()
    noisy = [
        afcli.find_signal_episodes(_in_noise(data / name, reference, noise_mv), reference.fs)
        for name, (_, reference) in judged.items()
        if name.startswith("mitdb")
        and np.sum(reference.symbols == "V") > _MANY_V_BEATS
        and not len(rhythm_stretches(reference, AF, np.inf))
    ]
    name, stretch_s = _SINUS_TACHYCARDIA
    return {
        "episodes.afpdb.onset_records": len(onsets),
        "episodes.afpdb.onsets_found": sum(each.af_s > 0 for each in onsets),
        "episodes.aftdb.af_share": sum(e.af_s for e in minutes) / sum(e.analysed_s + e.unreadable_s for e in minutes),
        "episodes.ectopy_in_noise.records": len(noisy),
        "episodes.ectopy_in_noise.episodes": sum(len(each.af_stretches_s) for each in noisy),
        "episodes.sinus_tachycardia.af_s": overlaps(stretch_s, _found(judged[name].beats).af_stretches_s).sum(),
    }


def _in_noise(path: Path, reference: Annotations, noise_mv: Floats) -> Floats:
    """The first lead. As in WFDB's `nst`, the signal's power is an eighth of its QRS amplitude squared."""
    signal_mv, fs = afcli.open_record(readable_records(path)[0]).lead.read_all(), round(reference.fs)
    peaks = reference.samples[reference.is_beat & (reference.symbols != "V")][1:301]
    amplitude_mv = np.median([np.ptp(signal_mv[peak - fs // 20 : peak + fs // 20]) for peak in peaks])
    noise_rms_mv = np.sqrt(noise_mv[: 300 * fs].reshape(-1, fs).var(axis=1).mean())
    return (
        signal_mv + np.resize(noise_mv, len(signal_mv)) * amplitude_mv / 8**0.5 / 10 ** (_NOISE_DB / 20) / noise_rms_mv
    )


def _tuning(tables: Records, judged: Records) -> dict[str, float]:
    """Tune on the first ten minutes of the held-out patients, and score the rest of their records."""
    names = [name for name in tables if _is_held_out(name) and name.startswith(("mitdb", "svdb"))]
    starts = [tables[name]._replace(beats=tables[name].beats.between(0, _TUNING_S)) for name in names]
    config = afcli.load_config("episodes").with_settings({"interval_steps": 1})  # that network has no part here
    judge = fit_detector(starts, config).detector.judge
    tuned = {name: tables[name]._replace(beats=judge(tables[name].beats)) for name in names}
    result: dict[str, float] = {}
    for stage, records in (("before", {name: judged[name] for name in names}), ("after", tuned)):
        result |= _types(f"tuning.{stage}", records, _TUNING_S) | _types(f"tuning.{stage}.whole", records)
    scores = ("V.f1", "S.f1", "S.ppv", "whole.S.f1")  # the last is partly fitted, and shows that tuning learns at all
    return result | {f"tuning.gain.{k}": result[f"tuning.after.{k}"] - result[f"tuning.before.{k}"] for k in scores}


def _types(prefix: str, records: Records, skip_s: float = 0) -> dict[str, float]:
    """S beats count outside the reference's AF."""
    counts = [compare_beats(beat_annotations(beats), marks, skip_s=skip_s) for beats, marks in records.values()]
    gross = {kind[0]: sum((each[kind] for each in counts), BeatCounts()) for kind in ("V", "S_outside_af")}
    return _ratios(f"{prefix}.V", gross["V"]) | _ratios(f"{prefix}.S", gross["S"])


def _paced(record: LabelledBeats) -> BeatCounts:
    beats, reference = record
    paced_s = reference.samples[np.isin(reference.symbols, PACED_SYMBOLS)] / reference.fs
    called_s = beats.times_s[beats.columns[IS_PACED]]
    right = len(match_beats(called_s, paced_s)[0])
    return BeatCounts(right, len(called_s) - right, len(paced_s) - right)


def _ratios(prefix: str, counts: BeatCounts) -> dict[str, float]:
    return {f"{prefix}.se": counts.sensitivity or 0, f"{prefix}.ppv": counts.ppv or 0, f"{prefix}.f1": counts.f1 or 0}


if __name__ == "__main__":
    run(measure)
