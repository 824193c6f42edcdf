"""How answers change when a signal is inverted, scaled, resampled or buried in recorded noise."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

import afcli
from afcli.arrays import Floats, Labels
from afcli.scoring.challenge import challenge_score
from afcli.signal.filters import band_pass
from benchmarks.accuracy.strips import Labelled, lead_of

ModelFor = Callable[[str], afcli.Model]
_SNRS_DB = (12, 6, 0, -6, -12)


def answers(strips: Sequence[Labelled], model_for: ModelFor) -> Labels:
    return np.array(
        [
            afcli.classify_signal(each.signal_mv, each.fs, model_for(each.record), findings=False).label
            for each in strips
        ]
    )


def af_figures(strips: Sequence[Labelled], model_for: ModelFor) -> dict[str, float]:
    """AF sensitivity and specificity, and the strips behind them. An AF strip that is answered `~` counts as missed."""
    is_af, paced = np.array([(each.label == "A", each.paced) for each in strips]).T
    right = (answers(strips, model_for) == "A") == is_af
    groups = {"se": is_af, "sp": ~is_af}
    if paced.any():
        groups |= {"se_unpaced": is_af & ~paced, "sp_unpaced": ~is_af & ~paced, "sp_paced": ~is_af & paced}
    figures = {name: float(right[rows].mean()) for name, rows in groups.items() if rows.any()}
    return {"af_strips": int(is_af.sum()), "other_strips": int(np.sum(~is_af)), **figures}


def invariance(strips: Sequence[Labelled], model_for: ModelFor) -> dict[str, float]:
    """The share of labels kept. Changed signals are rounded to 1 µV, as a file would hold them."""
    changes: dict[str, tuple[float, int | None]] = {"inverted": (-1, None), "halved": (0.5, None), "doubled": (2, None)}
    changes |= {f"{fs}hz": (1, fs) for fs in (125, 250, 500)}
    before, figures = answers(strips, model_for), {}
    for name, (gain, fs) in changes.items():
        changed = [
            each._replace(
                signal_mv=(gain * _resampled(each.signal_mv, each.fs, fs or each.fs)).round(3), fs=fs or each.fs
            )
            for each in strips
        ]
        figures[f"kept.{name}"] = float(np.mean(answers(changed, model_for) == before))
    return figures


def noise_stress(data: Path, strips: Sequence[Labelled], model_for: ModelFor) -> dict[str, float]:
    """Add equal parts of electrode motion, muscle noise and baseline wander, by the ratio of powers in the ECG band."""
    fs, rng = strips[0].fs, np.random.default_rng(0)
    recorded = [
        _resampled(*lead_of(source, "0"), fs)
        for source in afcli.find_records([data / "nstdb" / name for name in ("bw", "em", "ma")])
    ]
    mixed = np.sum([noise / noise.std() for noise in recorded], axis=0)
    noises = []
    for each in strips:
        noise = mixed[rng.integers(len(mixed) - len(each.signal_mv)) :][: len(each.signal_mv)]
        noises.append(noise * band_pass(each.signal_mv, fs).std() / band_pass(noise, fs).std())
    truth, figures = np.array([each.label for each in strips]), {}
    for name, share in {"none": 0.0, **{f"{snr}db": 10 ** (-snr / 20) for snr in _SNRS_DB}}.items():
        noisy = [
            each._replace(signal_mv=each.signal_mv + share * noise) for each, noise in zip(strips, noises, strict=True)
        ]
        given = answers(noisy, model_for)
        figures[f"noise.{name}.score"] = challenge_score(truth, given)
        figures[f"noise.{name}.noisy"] = float(np.mean(given == "~"))
        figures[f"noise.{name}.false_af"] = float(np.mean(given[truth != "A"] == "A"))
    return figures


def _resampled(signal_mv: Floats, fs: float, new_fs: float) -> Floats:
    return resample_poly(signal_mv, *(Fraction(new_fs) / Fraction(fs)).as_integer_ratio(), padtype="line")
