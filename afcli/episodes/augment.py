"""Vary real RR series for training. The AF database holds 25 patients, few ectopic beats and nobody young."""

import numpy as np

from afcli.arrays import Floats, Mask


def disturb(rr_s: Floats, is_af: Mask, rng: np.random.Generator) -> tuple[Floats, Mask]:
    """A few hundred intervals and their labels, as another patient and another beat detector might give them."""
    rr_s = _change_conduction(rr_s, is_af, rng) * rng.uniform(0.8, 1.35)
    if rng.random() < 0.4:
        rr_s = np.where(is_af, rr_s, _add_sinus_arrhythmia(rr_s, rng))
    if rng.random() < 0.7 - 0.2 * is_af.mean():
        rr_s = _add_ectopy(rr_s, is_af, rng)
    if rng.random() < 0.15:
        rr_s = np.where(is_af, rr_s, _add_runs(rr_s, rng))
    rr_s = rr_s + np.diff(rng.normal(0, rng.choice([0.0, 0.003, 0.008]), len(rr_s) + 1))  # jitter of the beat marks
    return _add_detection_errors(np.maximum(rr_s, 0.15), is_af, rng)


def splice_episodes(rr_s: Floats, is_af: Mask, rng: np.random.Generator) -> tuple[Floats, Mask]:
    """Make some rows switch to and from a row of the other rhythm. Real boundaries are too few to teach sharp ones."""
    spliced_rr_s, spliced_is_af = rr_s.copy(), is_af.copy()
    mostly_af, length = is_af.mean(axis=1) > 0.5, rr_s.shape[1]
    for row in np.flatnonzero(rng.random(len(rr_s)) < 0.25):
        if len(partners := np.flatnonzero(mostly_af != mostly_af[row])):
            partner = rng.choice(partners)
            switches = np.cumsum(rng.lognormal(np.log(rng.uniform(15, 60)), 0.8, length))
            taken = np.searchsorted(switches, np.arange(length)) % 2 == 1
            spliced_rr_s[row, taken], spliced_is_af[row, taken] = rr_s[partner, taken], is_af[partner, taken]
    return spliced_rr_s, spliced_is_af


def _change_conduction(rr_s: Floats, is_af: Mask, rng: np.random.Generator) -> Floats:
    """Give AF another AV node: a narrower or wider spread of intervals, or two pathways and so two peaks."""
    if not is_af.any():
        return rr_s
    log_rr = np.log(rr_s[is_af])
    centre, spread = np.quantile(log_rr, rng.uniform(0.25, 0.7)), log_rr.std() + 0.01
    offset = log_rr - centre
    if rng.random() < 0.5:
        offset = offset * rng.uniform(0.2, 0.7) + rng.uniform(0.1, 0.3) * np.tanh(offset / spread * rng.uniform(1.5, 6))
    else:
        offset *= rng.uniform(0.55, 1.2)
    changed = rr_s.copy()
    changed[is_af] = np.exp(centre + offset)
    return changed


def _add_sinus_arrhythmia(rr_s: Floats, rng: np.random.Generator) -> Floats:
    """Breaths of uneven length and depth swing the interval, most of all when the heart is slow."""
    count = len(rr_s)
    breaths = np.cumsum(rr_s / rng.uniform(2.8, 6.5) * rng.lognormal(0, rng.uniform(0.05, 0.3), count))
    depth = np.interp(breaths, np.arange(count), rng.lognormal(0, 0.4, count)) * rng.uniform(0.02, 0.13)
    swing = np.sin(2 * np.pi * breaths) + rng.normal(0, rng.uniform(0.05, 0.4), count)
    return rr_s * np.exp(depth * swing * min(float(np.median(rr_s)), 1.1))


def _add_ectopy(rr_s: Floats, is_af: Mask, rng: np.random.Generator) -> Floats:
    count = len(rr_s)
    if rng.random() < 0.4:  # bigeminy, trigeminy or quadrigeminy that comes and goes
        premature = (np.arange(count) % rng.integers(2, 5) == 0) & (rng.random(count) < rng.uniform(0.6, 1.1))
    else:
        premature = rng.random(count) < rng.uniform(0.02, 0.35)
    ventricular = rng.random() < 0.55 or is_af.all()
    coupling_s = np.median(rr_s) * rng.uniform(0.5, 0.92) * rng.lognormal(0, rng.uniform(0.01, 0.12), count)
    delay = rng.uniform(1.0, 1.25)
    changed = rr_s.copy()
    for index in np.flatnonzero(premature[:-1]):
        if coupling_s[index] >= rr_s[index] or (is_af[index] and not ventricular):
            continue
        changed[index] = coupling_s[index]
        if ventricular and not is_af[index]:  # the sinus node keeps its pace, so a pause makes up for the early beat
            changed[index + 1] += rr_s[index] - coupling_s[index]
        else:  # the early beat resets the sinus node or, in AF, holds up the AV node
            changed[index + 1] *= delay
    return changed


def _add_runs(rr_s: Floats, rng: np.random.Generator) -> Floats:
    """Short runs of a fast focus, each ended by a pause, or else runs of dropped beats."""
    changed = rr_s.copy()
    dropped, longest = rng.random() < 0.25, rng.integers(3, 12)
    focus_s, pause = np.median(rr_s) * rng.uniform(0.45, 0.75), rng.uniform(1.0, 1.6)
    for start in np.flatnonzero(rng.random(len(rr_s) - longest) < rng.uniform(0.03, 0.2)):
        length = rng.integers(1, longest)
        run = slice(start, start + length)
        changed[run] = 2 * rr_s[run] if dropped else focus_s * rng.lognormal(0, 0.03, length)
        changed[run.stop] = rr_s[run.stop] * (1.0 if dropped else pause * rng.lognormal(0, 0.08))
    return changed


def _add_detection_errors(rr_s: Floats, is_af: Mask, rng: np.random.Generator) -> tuple[Floats, Mask]:
    error_rate = rng.choice([0.0, 0.0, 0.01, 0.04])
    true_s = np.cumsum(rr_s)
    missed = rng.random(len(rr_s)) < error_rate
    split = rng.random(len(rr_s)) < error_rate
    extra_s = true_s[split] - rr_s[split] * rng.uniform(0.3, 0.7, split.sum())
    found_s = np.sort(np.concatenate([true_s[~missed], extra_s]))
    return np.diff(found_s, prepend=0.0), is_af[np.searchsorted(true_s, found_s)]
