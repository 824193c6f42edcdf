"""AF episodes from the signal on mitdb, leaving one patient out at a time, and what the signal adds to RR alone."""

from pathlib import Path

import numpy as np

from afcli.episodes.model import FUSION_INPUTS, EpisodeModel, judge_intervals, load_episode_model
from afcli.episodes.timeline import CLINICAL_MIN_DURATION_S
from afcli.episodes.training import fit_fusion, fusion_examples, lead_evidence, records_in
from afcli.records import find_records
from afcli.stages.episodes import EpisodeSettings, find_episodes
from benchmarks.accuracy.episodes_afdb import Decisions, figures, score
from benchmarks.accuracy.figures import run

SAME_PATIENT = {"202": "201"}
# The inputs that each variant goes without.
VARIANTS = {"signal": (), "no_strip_model": ("strip",), "no_p_waves": ("p_waves_5", "p_waves_15")}


def measure(data: Path, work: Path) -> dict[str, float]:
    """Se and PPV with flutter left out. The RR network is the bundled one, which never saw mitdb."""
    network, sources = load_episode_model().network, records_in(data / "mitdb")
    views = [lead_evidence(source) for source in sources]
    examples = [fusion_examples(network, source, each) for source, each in zip(sources, views, strict=True)]
    patients = [SAME_PATIENT.get(source.name, source.name) for source in sources]

    decided: dict[str, list[Decisions]] = {name: [] for name in ("rr_alone", "second_lead", *VARIANTS)}
    for source, patient, (evidence, *second_lead) in zip(sources, patients, views, strict=True):
        others = [each for each, owner in zip(examples, patients, strict=True) if owner != patient]
        decided["rr_alone"].append((source, evidence.intervals, judge_intervals(network, evidence.intervals)[1]))
        for name, left_out in VARIANTS.items():
            kept = ~np.isin(FUSION_INPUTS, left_out)  # an input of zeros gets a weight of zero
            model = EpisodeModel(network, fit_fusion([each._replace(inputs=each.inputs * kept) for each in others]))
            decided[name].append((source, evidence.intervals, model.judge(evidence)[1]))
            if not left_out:
                decided["second_lead"] += [(source, each.intervals, model.judge(each)[1]) for each in second_lead]

    scores = {name: score(each, to_last_beat=False, exclude_flutter=True) for name, each in decided.items()}
    clinical_s = CLINICAL_MIN_DURATION_S
    for name, counted_s in (("signal_30s", clinical_s), ("signal_30s_against_any_length", 0)):
        scores[name] = score(
            decided["signal"], detected_s=clinical_s, counted_s=counted_s, to_last_beat=False, exclude_flutter=True
        )
    result = {"episodes.aftdb.af_share": _af_share(data / "aftdb")}
    for name, each in scores.items():
        result |= figures(f"episodes.mitdb.{name}", each)
    return result


def _af_share(folder: Path) -> float:
    """Of minutes of AF from other Holter recorders, on which no part of the detector was trained."""
    found = [find_episodes(source, EpisodeSettings(min_duration_s=0)) for source in find_records([folder])]
    return sum(each.af_s for each in found) / sum(each.analysed_s + each.unreadable_s for each in found)


if __name__ == "__main__":
    run(measure)
