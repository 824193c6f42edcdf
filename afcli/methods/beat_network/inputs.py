"""What the networks take and give, in numpy."""

import numpy as np

from afcli.arrays import Floats, Ints, Labels, Mask
from afcli.signal.beat_classes import UNLABELLED, S, V
from afcli.signal.numeric import clip
from afcli.signal.rr_channels import CHANNELS, rr_channels
from afcli.timeline.beats import TYPE, RecordBeats

ASPECTS = 4
"""The parts of a beat's evidence. Each weighs the leads in its own way: one may show P waves, and another the QRS."""
EVIDENCE = 10 * ASPECTS
"""The numbers that the wave network makes of a beat."""
TYPES = ("N", "S", "V", "Q")
"""The letters of `signal.beat_classes`, in order. Paced beats, which come last there, are Q too."""
AF_LOGIT, NOISE_LOGIT, TYPE_LOGITS, FLUTTER_LOGIT, OUTPUTS = 0, 1, slice(2, 7), 7, 8
"""The signal network's outputs. The first is of AF or flutter, and the last of flutter given that it is one of them."""
INTERVAL_CHANNELS = 2 * CHANNELS + 5
_RR_RANGE_S = (0.1, 5.0)


def preceding_intervals(times_s: Floats) -> Floats:
    """One for each beat. The first, which has none, takes the second beat's."""
    rr_s = times_s[1:] - times_s[:-1] if len(times_s) > 1 else np.ones(1)
    return clip(np.concatenate((rr_s[:1], rr_s))[: len(times_s)], *_RR_RANGE_S)


def pool_leads(read: Floats, usable: Mask) -> Floats:
    """From the wave network's output for each beat and lead to one row of evidence for each beat."""
    trust = np.where((usable | ~usable.any(axis=1, keepdims=True))[..., None], read[..., EVIDENCE:], -np.inf)
    weights = np.exp(trust - trust.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return (np.repeat(weights, EVIDENCE // ASPECTS, axis=2) * read[..., :EVIDENCE]).sum(axis=1)


def interval_types(beats: RecordBeats) -> Ints:
    """The type of the beat that ends each interval."""
    return type_numbers(beats.columns.get(TYPE, np.full(len(beats.times_s), "")))[beats.intervals.last_beats]


def type_numbers(types: Labels) -> Ints:
    """Positions in `TYPES`, and `UNLABELLED` for anything else."""
    return np.select([types == each for each in TYPES], range(len(TYPES)), UNLABELLED).astype(np.int8)


def interval_channels(rr_s: Floats, types: Ints) -> Floats:
    """Each interval among all the others, then among those between conducted beats alone, then its two beats' kinds."""
    is_ventricular = types == V
    after_ventricular = np.append(False, is_ventricular[:-1])
    conducted = ~is_ventricular & ~after_ventricular
    channels = np.zeros((len(rr_s), INTERVAL_CHANNELS), np.float32)
    channels[:, :CHANNELS] = rr_channels(rr_s)
    if conducted.all():
        channels[:, CHANNELS : 2 * CHANNELS] = channels[:, :CHANNELS]
    elif conducted.any():
        channels[conducted, CHANNELS : 2 * CHANNELS] = rr_channels(rr_s[conducted])
    kinds = (is_ventricular, after_ventricular, conducted, types == S, types == UNLABELLED)
    channels[:, 2 * CHANNELS :] = np.column_stack(kinds)
    return channels
