"""openecg, a peer, on lead II of the records of the `cohorts` part. It needs the `bench` extra."""

from pathlib import Path

import numpy as np

import afcli
from afcli.records.labels.diagnoses import VENTRICULAR_BEATS
from benchmarks.accuracy.cohorts import SETS, binary_figures, is_new_to_beat_types
from benchmarks.accuracy.figures import run
from benchmarks.peers import openecg_report
from tools.lead_rule import coded_records


def measure(data: Path, work: Path) -> dict[str, float]:
    """Its network and its rule each give an answer on AF. We do not know that it was not trained on these records."""
    records = [record for name in SETS for record in coded_records(str(data / name))]
    leads = (afcli.open_record(record.path).lead for record in records)
    reports = [openecg_report(lead.read_all().astype(float), lead.fs) for lead in leads]
    by_network, by_rule, ventricular = np.array(
        [(each.rhythm["label"] == "afib", each.afib_check["is_afib"], each.beats["vpc_count"] > 0) for each in reports]
    ).T
    is_af, is_ventricular, is_new = np.array(
        [(each.label == "A", bool(each.codes & VENTRICULAR_BEATS), is_new_to_beat_types(each)) for each in records]
    ).T
    return {
        **binary_figures("openecg.af", by_network, is_af),
        **binary_figures("openecg.af_by_rule", by_rule, is_af),
        **binary_figures("openecg.ventricular-beats", ventricular[is_new], is_ventricular[is_new]),
    }


if __name__ == "__main__":
    run(measure)
