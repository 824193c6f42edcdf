"""Short strips put together from the parts of several training strips, so that their labels are certain.

In handheld recordings AF nearly always has an uneven rate and narrow complexes, and a model learns to ask no more.
Here the atria, the conduction and the complexes are drawn apart from one another, and only the atria make a strip AF.

Heights are in QRS amplitudes. The ranges and chances are ours, and none was fitted: they are round figures that span
what occurs in patients, with more of the kinds that were misread in ludb and mitdb.
"""

from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.methods.blend.atria import fibrillation, sinus
from afcli.methods.blend.conduction import LONGEST_PAUSE_S, Origin, Ventricles, heart_block
from afcli.methods.blend.donors import Donors, qrst
from afcli.methods.blend.draws import BREATHING_HZ, LENGTH, MARGIN_S, SPAN_S, Draw, in_strip, wave_at
from afcli.signal.analysis import Analysis
from afcli.signal.average_beat import AFTER, BEFORE
from afcli.signal.filters import FS
from afcli.simulation.background import resting_noise

# Rates. The Challenge labels a sinus rhythm outside the normal range as O.
_NORMAL_BPM, _ANY_BPM = (50, 100), (45, 150)
_ANY_RATE_IF_AF, _ANY_RATE_IF_SINUS = 0.7, 0.4

# Pacing. Where the heart and the pacemaker take turns, the heart's interval is drawn in pacing intervals.
_PACED_CHANCE, _BLOCKED_IF_PACED, _PACING_BPM = 0.25, 0.55, (50, 85)
_COMPETING_AF_RR, _COMPETING_SINUS_RR = (0.8, 1.4), (0.8, 1.1)

# Ventricular beats
_ECTOPY_CHANCE, _ECTOPIC_SHARE = 0.35, (0.04, 0.7)
_COUPLING_RR, _SHORTEST_COUPLING_S = (0.5, 0.9), 0.34
_RUNS_CHANCE, _RUN_CONTINUATION = 0.3, (0, 0.6)

# Complexes
_WIDE_CHANCE, _INVERTED_CHANCE, _INVERTED_FOCUS_CHANCE = 0.2, 0.2, 0.5
_BLOCK_WIDENING, _FOCUS_WIDENING, _NO_WIDENING = (1, 1.25), (1, 1.4), (1, 1)
_ECTOPIC_GAIN, _PACED_GAIN = (0.8, 2), (0.8, 1.5)
_T_WAVE_GAIN, _INVERTED_T_CHANCE = (0.4, 1.6), 0.15
_ST_SEGMENT = (round(0.07 * FS), round(0.15 * FS))  # after the R wave: the T wave's gain fades in over it
_BREATHING_SIZE, _BREATHING_SHAPE = (0, 0.1), (0.01, 0.15)

# Noise, from as little as in a resting clinical ECG to more than in a handheld one
_RECORDED_NOISE_GAIN = (0.08, 1.3)
_MOVEMENT_CHANCE, _MOVEMENT_RMS = 0.12, (0.01, 0.08)
_RESTING_NOISE_CHANCE, _RESTING_NOISE_RMS = 0.3, (0.003, 0.03)


class Synthetic(NamedTuple):
    """`ecg`, and the `p_waves` in it, are at FS. `origins` are those of its beats."""

    ecg: Floats
    p_waves: Floats
    label: str
    origins: Ints


class Synthesiser:
    def __init__(self, donors: Donors, rng: np.random.Generator) -> None:
        self._donors, self._draw = donors, Draw(rng)

    def make(self, af: bool) -> Synthetic:
        donors, draw = self._donors, self._draw
        any_rate = draw.chance(_ANY_RATE_IF_AF if af else _ANY_RATE_IF_SINUS)
        rr_s = 60 / draw.log_uniform(_ANY_BPM if any_rate else _NORMAL_BPM)
        paced, wide = draw.chance(_PACED_CHANCE), draw.chance(_WIDE_CHANCE)
        blocked = paced and draw.chance(_BLOCKED_IF_PACED)
        pacing_s = 60 / draw.uniform(_PACING_BPM) if paced else LONGEST_PAUSE_S
        if paced and not blocked:
            rr_s = pacing_s * draw.log_uniform(_COMPETING_AF_RR if af else _COMPETING_SINUS_RR)
        ventricles = Ventricles(
            coupling_s=max(min(rr_s, pacing_s) * draw.uniform(_COUPLING_RR), _SHORTEST_COUPLING_S),
            ectopic_chance=draw.log_uniform(_ECTOPIC_SHARE) * draw.chance(_ECTOPY_CHANCE),
            run_chance=draw.uniform(_RUN_CONTINUATION) * draw.chance(_RUNS_CHANCE),
            pacing_s=pacing_s,
        )
        atria = fibrillation(donors, draw, rr_s) if af else sinus(donors, draw, rr_s, paced=paced, wide=wide)
        impulse = heart_block if blocked else atria.impulse
        times_s, origins = ventricles.beats(impulse, draw.rng.random(), SPAN_S - 1, draw.rng)
        ecg = self._complexes(times_s, origins, wide) + atria.waves + self._noise()

        origins = origins[in_strip(times_s)]
        normal = not (wide or atria.irregular or origins.any()) and _NORMAL_BPM[0] < 60 / rr_s < _NORMAL_BPM[1]
        strip, p_waves = np.array([ecg, atria.waves * (not af)], np.float32)[:, MARGIN_S * FS : -MARGIN_S * FS]
        return Synthetic(strip, p_waves, "A" if af else "N" if normal else "O", origins)

    def _complexes(self, times_s: Floats, origins: Ints, wide: bool) -> Floats:
        donors, draw, rr_s = self._donors, self._draw, float(np.median(np.diff(times_s)))

        def shape(kind: list[Analysis], widening: tuple[float, float] = _NO_WIDENING) -> Floats:
            t_wave_gain = draw.log_uniform(_T_WAVE_GAIN) * draw.sign(_INVERTED_T_CHANCE)
            gains = np.interp(np.arange(-BEFORE, AFTER), _ST_SEGMENT, (1, t_wave_gain))
            return qrst(donors.pick(kind), rr_s, draw.uniform(widening)) * gains

        conducted = shape(donors.wide, _BLOCK_WIDENING) if wide else shape(donors.any_rhythm)
        ectopic, paced = (
            shape(donors.wide, _FOCUS_WIDENING) * draw.uniform(gain) * draw.sign(_INVERTED_FOCUS_CHANCE)
            for gain in (_ECTOPIC_GAIN, _PACED_GAIN)
        )
        shapes = conducted, ectopic, paced, (conducted + ectopic) / 2, (conducted + paced) / 2
        ecg = sum(wave_at(shapes[origin], times_s[origins == origin]) for origin in Origin)
        # Breathing changes the size of the complexes, and their shape a little.
        turning = (
            wave_at(shape(donors.any_rhythm), times_s) * draw.log_uniform(_BREATHING_SHAPE) * draw.sway(BREATHING_HZ)
        )
        size = 1 + draw.uniform(_BREATHING_SIZE) * draw.sway(BREATHING_HZ)
        return (ecg * size + turning) * draw.sign(_INVERTED_CHANCE)

    def _noise(self) -> Floats:
        donors, draw = self._donors, self._draw
        recorded = donors.background(donors.sinus, LENGTH) * draw.log_uniform(_RECORDED_NOISE_GAIN)
        if donors.noisy and draw.chance(_MOVEMENT_CHANCE):
            movement = donors.background(donors.noisy, LENGTH)
            recorded += movement / (movement.std() + 1e-6) * draw.uniform(_MOVEMENT_RMS)
        resting_rms = draw.log_uniform(_RESTING_NOISE_RMS) * draw.chance(_RESTING_NOISE_CHANCE)
        return recorded + resting_noise(LENGTH, FS, resting_rms, draw.rng)
