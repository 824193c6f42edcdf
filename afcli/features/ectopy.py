"""The one or two odd beats in an otherwise normal strip, which averages hide and the 2017 papers miss."""

import math

import numpy as np

from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.numeric import correlation, count, mean, median, quantiles, ratio, rms

_MATCHING_CORRELATION = 0.9
_SUDDEN_AMPLITUDE = (0.6, 1.5)


def _ectopy(analysis: Analysis) -> dict[str, float]:
    table = analysis.table
    normal, odd = table.quiet & table.same_shape, table.quiet & ~table.same_shape
    after_normal = np.concatenate(([False], normal[:-1]))
    before_normal = np.concatenate((normal[1:], [False]))
    early = table.premature & after_normal
    sudden = (table.amplitude < _SUDDEN_AMPLITUDE[0]) | (table.amplitude > _SUDDEN_AMPLITUDE[1])
    values: dict[str, float] = {
        "premature_beats": count(table.premature & (sudden | (table.qrs_correlation < 0))),
        "early_normal_beats": count(early & normal),
        "early_odd_beats": count(early & odd & (table.rr_after > 1)),
        "odd_beats": count(odd),
        "ectopic_share": mean(table.ectopic),
    }
    candidates = {
        "earliest": (table.rr_before, normal & after_normal),
        "sharpest": (table.rr_before / table.rr_after, normal & after_normal & before_normal),
        "oddest": (table.qrs_correlation - table.rr_after + table.rr_before, after_normal & before_normal & ~normal),
    }
    for name, (normality, among) in candidates.items():
        if len(beats := among.nonzero()[0]):
            beat = beats[normality[beats].argmin()]
            values.update({f"{name}_{measure}": getattr(table, measure).item(beat) for measure in _BEAT_MEASURES[name]})
    return values | _secondary_template(analysis)


def _secondary_template(analysis: Analysis) -> dict[str, float]:
    """The largest cluster of beats that are unlike the average one and like each other."""
    table = analysis.table
    atypical = (~table.same_shape).nonzero()[0]
    if len(atypical) < 2:
        return {"secondary_beats": 0}
    shapes = analysis.average.unit_qrs[atypical]
    likeness = shapes @ shapes.T
    matches = likeness > _MATCHING_CORRELATION
    template = int(matches.sum(axis=1).argmax())
    cluster = atypical[matches[template]]
    if len(cluster) < 2:
        return {"secondary_beats": 0}
    return {
        "secondary_beats": len(cluster),
        "secondary_likeness": mean(likeness[template][matches[template]]),
        **{f"secondary_{name}": median(getattr(table, name)[cluster]) for name in _BEAT_MEASURES["secondary"]},
    }


_MEANINGS = {
    "rr_before": "ratio | the interval before it, over the usual one",
    "rr_after": "ratio | the interval after it, over the usual one",
    "qrs_correlation": "r | its correlation with the average QRS complex",
    "amplitude": "ratio | its amplitude over the average beat's",
    "width": "ratio | its width over a typical beat's",
    "p_correlation": "r | its correlation with the average P wave",
    "t_change": "ratio | how far its ST-T strays from the average beat's, over the QRS",
    "drift": "ratio | the same for the signal before it",
    "roughness": "ratio | high-frequency noise around it, over the QRS",
}
_BEAT_MEASURES = {
    "earliest": ("rr_before", "rr_after", "qrs_correlation", "amplitude", "p_correlation", "drift"),
    "sharpest": ("rr_before", "rr_after", "p_correlation"),
    "oddest": ("rr_before", "rr_after", "qrs_correlation", "amplitude", "width", "t_change", "drift", "roughness"),
    "secondary": ("rr_before", "rr_after", "qrs_correlation", "amplitude", "width", "roughness"),
}
ECTOPY = FeatureGroup(
    "ectopy",
    1,
    "Ectopic beats. `earliest` is the most premature beat of normal shape, `sharpest` the one with the greatest "
    "short-long contrast, `oddest` the likeliest ventricular beat, and `secondary` the median of the second template.",
    columns("""
    premature_beats | count | early beats with a sudden change of amplitude or polarity
    early_normal_beats | count | clean early beats of normal shape
    early_odd_beats | count | clean early beats of another shape, with a pause after them
    odd_beats | count | clean beats of another shape
    ectopic_share | share | clean beats that are odd, or early with a pause after them
    secondary_beats | count | beats that share a second shape
    secondary_likeness | r | their mean correlation with the second template
    """)
    + columns(
        "\n".join(f"{beat}_{name} | {_MEANINGS[name]}" for beat, names in _BEAT_MEASURES.items() for name in names)
    ),
    _ectopy,
)


def _clean_rhythm(analysis: Analysis) -> dict[str, float]:
    table = analysis.table
    normal = table.quiet & table.same_shape
    trusted = normal[1:] & normal[:-1]
    rr = analysis.rr_s[trusted]
    values = {"nn_share": mean(trusted)}
    if len(rr) < 3:
        return values
    shortest, short, lower, middle, upper, long, longest = quantiles(rr, (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1))
    relative = rr / middle
    step = relative[1:] - relative[:-1]
    adjacent = np.abs(analysis.rr_s[1:] - analysis.rr_s[:-1])[trusted[1:] & trusted[:-1]] / middle
    steps = quantiles(adjacent, (0.25, 0.5, 0.75, 0.9, 1))
    alike = np.abs(rr[:, None] - rr) < 0.03
    pairs = count(alike[:-1, :-1]) - len(step)
    repeats = count(alike[:-1, :-1] & alike[1:, 1:]) - len(step)
    total_s = rr.cumsum()
    fastest, slowest = quantiles((total_s[5:] - total_s[:-5]) / 5, (0, 1))
    return values | {
        "nn_median_s": middle,
        "nn_longest_s": longest,
        "nn_fastest_run_s": fastest,
        "nn_slowest_run_s": slowest,
        "nn_min": shortest / middle,
        "nn_q10": short / middle,
        "nn_q90": long / middle,
        "nn_max": longest / middle,
        "nn_iqr": (upper - lower) / middle,
        **dict(zip(("dnn_q25", "dnn_median", "dnn_q75", "dnn_q90", "dnn_max"), steps, strict=True)),
        "dnn_max_to_q75": ratio(steps[4], steps[2]),
        "dnn_lag2": median(np.abs(relative[2:] - relative[:-2])),
        "dnn_lag3": median(np.abs(relative[3:] - relative[:-3])),
        "dnn_bend": ratio(rms(step[1:] - step[:-1]), rms(step)),
        "nn_correlation": correlation(rr[1:], rr[:-1]),
        "nn_alike_share": pairs / (len(step) * (len(step) - 1)),
        "nn_cosen": math.log((pairs + 1) / (repeats + 1) * 0.06 / middle),
    }


CLEAN_RHYTHM = FeatureGroup(
    "clean_rhythm",
    1,
    "The rhythm of NN intervals, those between two clean beats of normal shape. Ratios are to their median.",
    columns("""
    nn_share | share | RR intervals that are NN intervals
    nn_median_s | s | median
    nn_longest_s | s | the longest
    nn_fastest_run_s | s | the lowest mean of five in a row
    nn_slowest_run_s | s | the highest
    nn_min | ratio | the shortest
    nn_q10 | ratio | 10th percentile
    nn_q90 | ratio | 90th percentile
    nn_max | ratio | the longest
    nn_iqr | ratio | interquartile range
    dnn_q25 | ratio | 25th percentile of the difference between neighbours
    dnn_median | ratio | median
    dnn_q75 | ratio | 75th percentile
    dnn_q90 | ratio | 90th percentile
    dnn_max | ratio | the largest
    dnn_max_to_q75 | ratio | the largest over the 75th percentile
    dnn_lag2 | ratio | median difference two apart, which is small in bigeminy
    dnn_lag3 | ratio | median difference three apart, which is small in trigeminy
    dnn_bend | ratio | RMS of the second differences over that of the first
    nn_correlation | r | correlation of each interval with the next
    nn_alike_share | share | pairs of intervals within 30 ms
    nn_cosen | nat | coefficient of sample entropy (Lake and Moorman 2011)
    """),
    _clean_rhythm,
)
