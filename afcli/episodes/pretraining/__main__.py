"""`python -m afcli.episodes.pretraining DATA NETWORKS`. It goes on from its last checkpoint in the cache."""

import argparse
import itertools
import logging
from pathlib import Path

from afcli import __version__
from afcli.episodes.pretraining.chance import Chance
from afcli.episodes.pretraining.donors import Donors
from afcli.episodes.pretraining.examples import Example, strip_example, synthetic_example
from afcli.episodes.pretraining.noise import NOISE_SET, Noise
from afcli.episodes.pretraining.recorded import RecordedRhythms
from afcli.episodes.pretraining.strips import HANDHELD_SET, HOSPITAL_SETS, handheld_strips, hospital_strips
from afcli.errors import AfcliError
from afcli.learning.archive import write_archive
from afcli.learning.torch_support import check_installed, seeded
from afcli.options import default_cache
from afcli.progress import log
from afcli.records.labels.annotations import read_annotations
from afcli.tables.shards import CHECKPOINT_FOLDER

SEED = 0
RECORDINGS, STEPS = 18_000, 5000
_RHYTHM_SETS = ("ltafdb", "vitaldb", "incartdb")
_SCORED_FROM_THE_SIGNAL = ("ltafdb/01", "ltafdb/104")  # as the set `holter`
_HANDHELD_COPIES, _HOSPITAL_COPIES = 2, 12  # each copy of a hospital strip has other leads


def make_examples(data: Path, recordings: int) -> list[Example]:
    for name in (HANDHELD_SET, *HOSPITAL_SETS, NOISE_SET, *_RHYTHM_SETS):
        if not (data / name).is_dir():
            raise AfcliError(f"{data / name}: no such folder; `afcli fetch {name}` gets it")
    handheld, hospital, noise = list(handheld_strips(data)), list(hospital_strips(data)), Noise(data)
    files = [file for name in _RHYTHM_SETS for file in sorted((data / name).glob("*.atr"))]
    files = [file for file in files if f"{file.parent.name}/{file.stem}" not in _SCORED_FROM_THE_SIGNAL]
    donors, rhythms = Donors(hospital + handheld), RecordedRhythms([read_annotations(file) for file in files])
    # A whole hospital set would outweigh the rest.
    hospital_copies = min(_HOSPITAL_COPIES, max(recordings // (2 * len(hospital)), 1))
    strips = handheld * _HANDHELD_COPIES + hospital * hospital_copies
    log.info("Making examples of %d real strips and %d synthetic recordings", len(strips), recordings)
    real = (strip_example(strip, noise, Chance(SEED, 1, number)) for number, strip in enumerate(strips))
    synthetic = (synthetic_example(donors, rhythms, noise, Chance(SEED, 0, number)) for number in range(recordings))
    return [example for example in itertools.chain(real, synthetic) if example is not None]


def write_pretrained(data: Path, path: Path, recordings: int, steps: int) -> None:
    check_installed()
    from afcli.episodes.pretraining.fitting import pretrain
    from afcli.methods.beat_network.networks import weights_of

    checkpoint = default_cache() / CHECKPOINT_FOLDER / f"pretraining-{recordings}-{steps}.checkpoint"
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    examples = make_examples(data, recordings)
    with seeded(SEED):
        model = pretrain(examples, steps, checkpoint)
    parts = {"wave": model.wave.to_onnx(), "signal": model.signal.to_onnx(), "weights": weights_of(model.signal)}
    facts = {"afcli": __version__, "seed": SEED, "recordings": recordings, "steps": steps}
    write_archive(path, {"pretraining": facts}, parts)
    checkpoint.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description="Pretrain the networks that read beats.")
    parser.add_argument("data", type=Path, help="the folder that holds the sets")
    parser.add_argument("networks", type=Path, help="the file to write")
    parser.add_argument("--recordings", type=int, default=RECORDINGS, help="how many to synthesise")
    parser.add_argument("--steps", type=int, default=STEPS)
    arguments = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    log.setLevel(logging.INFO)
    try:
        write_pretrained(arguments.data, arguments.networks, arguments.recordings, arguments.steps)
    except AfcliError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
