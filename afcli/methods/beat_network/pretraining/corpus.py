"""All the examples of one pretraining."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from afcli.errors import AfcliError
from afcli.methods.beat_network.pretraining import recordings
from afcli.methods.beat_network.pretraining.examples import DURATION_S, Example, real_example, synthetic_example
from afcli.methods.beat_network.pretraining.labelled import LabelledEcg
from afcli.methods.beat_network.pretraining.strips import HANDHELD_SET, HOSPITAL_SETS, handheld_strips, hospital_strips
from afcli.methods.beat_network.targets import NOISE, VENTRICULAR_RUN
from afcli.progress import log
from afcli.records.labels.annotations import read_annotations
from afcli.simulation.synthesis.draws import BeatSampler, Draws
from afcli.simulation.synthesis.noise import NOISE_SET, Noise
from afcli.simulation.synthesis.recorded import RecordedRhythms
from afcli.simulation.synthesis.waves import WaveBank

SEED = 0
_RHYTHM_SETS = ("ltafdb", "vitaldb", "incartdb")
_WAVE_CUTS, _WAVE_CUT_S = 30, 12.0  # of each annotated recording, for the synthesiser
_ALARM_CUT_S = 50.0
_TRUE_ALARM_WEIGHT = 2.5


class Corpus:
    """The real ECGs, and the synthesiser's material, which comes from the same patients."""

    def __init__(self, data: Path) -> None:
        for name in (HANDHELD_SET, *HOSPITAL_SETS, NOISE_SET, *_RHYTHM_SETS, *recordings.LONG_SETS):
            if not (data / name).is_dir():
                raise AfcliError(f"{data / name}: no such folder; `afcli fetch {name}` gets it")
        self._handheld, self._hospital = list(handheld_strips(data)), list(hospital_strips(data))
        self._annotated = list(recordings.annotated_recordings(data))
        self._with_af = list(recordings.rhythm_recordings(data, is_af=True))
        self._without_af = list(recordings.rhythm_recordings(data, is_af=False))
        self._alarms = list(recordings.alarm_recordings(data))
        files = [file for name in _RHYTHM_SETS for file in sorted((data / name).glob("*.atr"))]
        self._rhythms = RecordedRhythms([read_annotations(file) for file in files])
        self._noise, self._bank = Noise(data), WaveBank()
        self._sampler = BeatSampler([recordings.sampling_weights(each) for each in self._annotated])
        for ecg in (*self._hospital, *self._handheld, *self._wave_cuts()):
            if not (ecg.targets[:, NOISE] == 1).any():
                ecg.add_waves_to(self._bank)

    def examples(self, synthetic: int) -> list[Example]:
        """That many synthetic ones, and real ones in proportion."""
        kinds: dict[str, tuple[float, Callable[[Draws], Example | None]]] = {
            "synthetic recordings": (1, lambda rng: synthetic_example(self._bank, self._rhythms, self._noise, rng)),
            "annotated recordings": (0.5, self._annotated_example),
            "handheld strips": (0.6, lambda rng: self._any_of(self._handheld, 0.3, rng)),
            "hospital strips": (0.5, lambda rng: self._any_of(self._hospital, 0.6, rng)),
            "recordings of AF": (0.07, lambda rng: self._any_of(self._with_af, 0.4, rng)),
            "recordings without AF": (0.05, lambda rng: self._any_of(self._without_af, 0.4, rng)),
            "alarms": (0.1, self._alarm_example),
        }
        examples = []
        for kind, (name, (share, make)) in enumerate(kinds.items()):
            log.info("Making %d examples of %s", count := round(share * synthetic), name)
            examples += [make(Draws(SEED, kind, number)) for number in range(count)]
        return [each for each in examples if each is not None]

    def _wave_cuts(self) -> Iterator[LabelledEcg]:
        for number, recording in enumerate(self._annotated):
            rng = Draws(SEED, number)
            for _ in range(_WAVE_CUTS):
                yield recording.cut(recording.beats_s[self._sampler.beat(number, rng)], _WAVE_CUT_S)

    def _annotated_example(self, rng: Draws) -> Example | None:
        recording = self._annotated[number := self._sampler.recording(rng)]
        cut = recording.cut(recording.beats_s[self._sampler.beat(number, rng)], rng.uniform(*DURATION_S))
        return real_example(cut, self._noise, 0.4, rng)

    def _any_of(self, ecgs: Sequence[LabelledEcg], noisy_share: float, rng: Draws) -> Example | None:
        ecg = rng.one_of(ecgs)
        cut = ecg.cut(rng.uniform(0, ecg.duration_s), rng.uniform(*DURATION_S))
        return real_example(cut, self._noise, noisy_share, rng)

    def _alarm_example(self, rng: Draws) -> Example | None:
        """The experts saw all leads, so a run may show in only one."""
        is_true = np.array([each.targets[:, VENTRICULAR_RUN].max() == 1 for each in self._alarms])
        number = rng.weighted(np.cumsum(np.where(is_true, _TRUE_ALARM_WEIGHT, 1)))
        cut = self._alarms[number].cut(np.mean(recordings.ALARM_WINDOW_S) - rng.uniform(0, 10), _ALARM_CUT_S)
        return real_example(cut, self._noise, 0.2, rng, fewest_leads=1 + int(is_true[number]))
