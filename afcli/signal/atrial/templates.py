"""Method (b) of Cantini et al. 2004, which subtracts each class's mean beat, and a closer fit of the same idea."""

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.signal.atrial.classes import BeatClasses, lead_windows

BEAT_SPAN_S = (-0.1, 0.5)  # from before the QRS to the end of a long T wave
BEAT_FADE_S = (0.02, 0.1)  # templates fade in and out, so that subtracting them leaves no step
QRS_SPAN_S = (-0.094, 0.094)
QRS_FADE_S = (0.03, 0.03)
SLOPE_STEP_S = 1 / 128


def subtract_templates(leads: Floats, fs: float, classes: BeatClasses) -> Floats:
    """The leads less each beat's class mean. A beat that is alone in its class is blanked by this."""
    offsets, fade = _faded_window(fs, BEAT_SPAN_S, BEAT_FADE_S)
    # A beat ends where the next begins, so that an early QRS is neither averaged into a T wave nor cancelled twice.
    before_next = offsets - offsets[0] < np.diff(classes.samples, append=leads.shape[1] + len(offsets))[:, None]
    positions = classes.samples[:, None] + offsets
    owned = (before_next & (positions >= 0) & (positions < leads.shape[1]))[:, None]
    residual = leads.copy()
    for label in np.unique(classes.labels):
        samples, own = classes.members(label), owned[classes.labels == label]
        beats = lead_windows(leads, samples, offsets)
        beats -= beats[..., : round(BEAT_FADE_S[0] * fs)].mean(axis=-1, keepdims=True)
        template = (beats * own).sum(axis=0) / np.maximum(own.sum(axis=0), 1)
        _subtract(residual, samples, offsets, template * fade * own)
    return residual


def subtract_fitted_templates(leads: Floats, fs: float, classes: BeatClasses) -> Floats:
    """The same, with each QRS also fitted in height, time and width, which vary with breathing and with RR."""
    residual = subtract_templates(leads, fs, classes)
    for label in np.unique(classes.labels):
        _subtract_qrs_changes(residual, leads, fs, classes.members(label))
    return residual


def _subtract_qrs_changes(residual: Floats, leads: Floats, fs: float, samples: Ints) -> None:
    """Subtract the part of each QRS residue that a small change of the template's height, time or width explains."""
    offsets, fade = _faded_window(fs, QRS_SPAN_S, QRS_FADE_S)
    step = max(1, round(SLOPE_STEP_S * fs))
    residues = lead_windows(residual, samples, offsets)
    changes = np.empty_like(residues)
    for lead, template in enumerate(lead_windows(leads, samples, offsets).mean(axis=0)):
        qrs = (template - np.linspace(template[0], template[-1], len(offsets))) * fade
        slope = np.gradient(qrs)
        basis = np.column_stack([qrs, slope, slope * offsets])
        # Fitted on slopes, in which a QRS dwarfs the f-waves, so that the fit does not take them away too.
        weights = np.linalg.lstsq(np.diff(basis[::step], axis=0), np.diff(residues[:, lead, ::step]).T)[0]
        changes[:, lead] = (basis @ weights).T
    _subtract(residual, samples, offsets, changes)


def _faded_window(fs: float, span_s: tuple[float, float], fade_s: tuple[float, float]) -> tuple[Ints, Floats]:
    offsets = np.arange(round(span_s[0] * fs), round(span_s[1] * fs) + 1)
    ramps = np.minimum((offsets - offsets[0]) / (fade_s[0] * fs), (offsets[-1] - offsets) / (fade_s[1] * fs))
    return offsets, np.sin(np.pi / 2 * np.minimum(ramps, 1)) ** 2


def _subtract(residual: Floats, samples: Ints, offsets: Ints, beats: Floats) -> None:
    for start, beat in zip(samples + offsets[0], beats, strict=True):
        first, last = max(start, 0), min(start + len(offsets), residual.shape[1])
        residual[:, first:last] -= beat[:, first - start : last - start]
