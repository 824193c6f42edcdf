"""AF from the absence of a patient's own P wave, whatever the ventricular rate.

S. Ladavich and B. Ghoraani, "Developing an atrial activity-based algorithm for detection of atrial fibrillation", 2014.
Departures from the paper are listed in docs/methods/ladavich2014.md. The chief ones: the P window and the threshold are
found from the training beats, and the sign of the pScore's exponent is corrected.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from afcli.arrays import Floats, Ints, Mask
from afcli.errors import AfcliError
from afcli.signal.filters import FS, Band, moving_average, slope
from afcli.signal.numeric import centre_rows, median_row, unit_rows, windows
from afcli.signal.p_waves import AFTER, BEFORE, qrs_onsets

BAND = Band(0.5, 50.0, low_order=3, high_order=3)
SECTIONS = 6
SPREAD = 500.0
STARTS = 10
MIN_GAIN = 0.01  # of the log-likelihood, for one more component to be kept
TYPICAL_SHARE = 0.75  # of the training beats, those most like their median, are what the mixture is fitted to
_MOST_REJECTED = 0.15
_RIDGE = 0.03  # of each feature's variance; without it, directions in which training beats hardly vary rule the score
_BEATS_PER_COMPONENT = 60  # a component has 55 parameters
# Lengths count samples at the analysis rate, which are 5 ms apart.
_QRS_REACH = 10
_P_WIDTH, _P_FLANK = 24, 8
_LONGEST_PR = 60
_MS = 1000 / FS


@dataclass(frozen=True)
class PWindow:
    """Where the P wave lies, in milliseconds before the R marker."""

    onset_ms: float
    offset_ms: float

    def __post_init__(self) -> None:
        shortest_ms, earliest_ms = SECTIONS * _MS, BEFORE * _MS
        if not (self.offset_ms >= 0 and self.offset_ms + shortest_ms <= self.onset_ms <= earliest_ms):
            raise AfcliError(
                f"a P window starts at most {earliest_ms:g} ms before the R marker and lasts {shortest_ms:g} ms or more"
            )

    @property
    def samples(self) -> slice:
        start = BEFORE - round(self.onset_ms / _MS)
        return slice(start, start + round((self.onset_ms - self.offset_ms) / _MS))


@dataclass(frozen=True)
class Mixture:
    """Gaussians over the nine features. `whitening` turns an offset from a mean into Mahalanobis units."""

    weights: Floats
    means: Floats
    whitening: Floats

    def p_scores(self, features: Floats) -> Floats:
        """Near 1 for a P wave like those trained on, and lower the further a beat is from all of them."""
        offsets = np.einsum("bkf,kfg->bkg", features[:, None] - self.means, self.whitening)
        return np.sum(self.weights * np.exp(np.log(0.5) * np.vecdot(offsets, offsets) / SPREAD), axis=1)


@dataclass(frozen=True)
class PWaveModel:
    """One patient's sinus P wave. A beat that scores under `threshold` has none."""

    window: PWindow
    mixture: Mixture
    threshold: float

    def p_scores(self, beats: Floats) -> Floats:
        return self.mixture.p_scores(p_features(beats[:, self.window.samples]))


def aligned_beats(ecg: Floats, peaks: Ints) -> Floats:
    """A row of the filtered signal for each beat, with the R marker, the steepest point of its QRS, at `BEFORE`."""
    steepness = np.abs(windows(slope(ecg), peaks, _QRS_REACH, _QRS_REACH + 1))
    return windows(ecg, peaks - _QRS_REACH + steepness.argmax(axis=1), BEFORE, AFTER)


def fit_p_wave_model(beats: Floats, window: PWindow | None = None, threshold: float | None = None) -> PWaveModel:
    """Learn from aligned sinus beats alone. What is not given is found from them."""
    window = window or find_p_window(beats)
    waves = beats[:, window.samples]
    # Sinus stretches hold ectopic beats and noise too, and a component spent on those would accept AF.
    likeness = unit_rows(_without_trend(waves)) @ unit_rows(_without_trend(median_row(waves)))
    typical = likeness >= np.quantile(likeness, 1 - TYPICAL_SHARE)
    mixture = fit_mixture(p_features(waves[typical]))
    return PWaveModel(window, mixture, threshold or automatic_threshold(mixture, waves, typical))


def find_p_window(beats: Floats) -> PWindow:
    """The 120 ms before the QRS complex in which the median beat moves most, and some baseline on either side."""
    wave = median_row(beats)
    qrs_onset = int(qrs_onsets(wave[None])[0])
    starts = np.arange(max(qrs_onset - _LONGEST_PR, _P_FLANK), qrs_onset - _P_WIDTH - 1)
    slopes = centre_rows(windows(slope(moving_average(wave, 5)), starts, 0, _P_WIDTH))  # a T wave's tail is steady
    start = int(starts[np.argmax(slopes**2 @ np.hanning(_P_WIDTH + 8)[4:-4])])
    stop = min(start + _P_WIDTH + _P_FLANK, qrs_onset - 1)
    return PWindow((BEFORE - start + _P_FLANK) * _MS, (BEFORE - stop) * _MS)


def p_features(waves: Floats) -> Floats:
    """The means of six sections, then the variance, skewness and kurtosis, each corrected for bias."""
    waves, count = waves.astype(np.float64), waves.shape[1]
    centred = centre_rows(waves)
    second, third, fourth = (np.mean(centred**power, axis=1) for power in (2, 3, 4))
    second += 1e-18
    skewness = np.sqrt(count * (count - 1)) / (count - 2) * third / second**1.5
    kurtosis = (count - 1) / ((count - 2) * (count - 3)) * ((count + 1) * fourth / second**2 - 3 * (count - 1)) + 3
    means = [section.mean(axis=1) for section in np.array_split(waves, SECTIONS, axis=1)]
    return np.column_stack([*means, second * count / (count - 1), skewness, kurtosis])


def fit_mixture(features: Floats) -> Mixture:
    """Add components, each time the best of ten starts, until the log-likelihood gains under 1 %."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    centre, scale = features.mean(axis=0), features.std(axis=0) + 1e-12
    scaled = (features - centre) / scale

    def fitted(components: int) -> tuple[GaussianMixture, float]:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model = GaussianMixture(components, reg_covar=_RIDGE, n_init=STARTS, random_state=0).fit(scaled)
        return model, model.score(scaled) - np.log(scale).sum()  # a share of it depends on the units: these are mV

    best, log_likelihood = fitted(1)
    for components in range(2, len(scaled) // _BEATS_PER_COMPONENT + 1):
        grown, grown_log_likelihood = fitted(components)
        if grown_log_likelihood - log_likelihood <= MIN_GAIN * abs(log_likelihood):
            break
        best, log_likelihood = grown, grown_log_likelihood
    return Mixture(best.weights_, best.means_ * scale + centre, best.precisions_cholesky_ / scale[:, None])


def automatic_threshold(mixture: Mixture, waves: Floats, typical: Mask) -> float:
    """The score that best parts the training beats from the same beats with their P wave taken away.

    A faint P wave leaves the two alike, so there is a limit to how many typical beats the threshold may reject.
    """
    present = mixture.p_scores(p_features(waves))
    absent = mixture.p_scores(p_features(waves - _without_trend(median_row(waves))))
    return min(best_threshold(present, absent), float(np.quantile(present[typical], _MOST_REJECTED)))


def best_threshold(present_scores: Floats, absent_scores: Floats) -> float:
    """The threshold with the largest sum of sensitivity and specificity, midway between two scores."""
    scores = np.unique(np.concatenate(([0.0], present_scores, absent_scores, [1.0])))
    thresholds = (scores[1:] + scores[:-1]) / 2
    found, false = (np.searchsorted(np.sort(each), thresholds) / len(each) for each in (absent_scores, present_scores))
    return float(thresholds[np.argmax(found - false)])


def majority_vote(absent: Mask, size: int, voters: Mask | None = None) -> Mask:
    """Whether most of the `size` beats centred on each one lack a P wave. Fewer beats vote at the ends.

    Given `voters`, only they are counted, and any other beat goes with the voter before it.
    """
    voters = np.ones(len(absent), bool) if voters is None else voters
    if not voters.any():
        return np.zeros(len(absent), bool)
    verdicts = moving_average(np.where(absent[voters], 1.0, -1.0), size) > 0.5 / size
    return verdicts[(np.cumsum(voters) - 1).clip(0)]


def _without_trend(waves: Floats) -> Floats:
    tilt = np.linspace(-1, 1, waves.shape[-1])
    return centre_rows(waves) - (waves @ tilt / tilt.dot(tilt))[..., None] * tilt
