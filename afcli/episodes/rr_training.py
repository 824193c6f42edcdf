"""Train the RR network. This alone needs PyTorch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.episodes.augment import disturb, splice_episodes
from afcli.episodes.rr import CHANNELS, TAPS, RrNetwork, layer_shapes, rr_channels
from afcli.errors import AfcliError
from afcli.learning.torch_support import check_installed
from afcli.signal.filters import moving_average

CROP = 256  # intervals in one training example
CROPS_PER_RECORD = 220  # half as recorded, half disturbed
STEPS = 1200
_BATCH = 16
_MARGIN = 16  # intervals around a crop, so that its own ends are measured like the rest


class Crops(NamedTuple):
    """Examples from one record: the network's input, and for each interval whether it is AF."""

    channels: Floats
    is_af: Mask


def draw_crops(rr_s: Floats, is_af: Mask, is_flutter: Mask, rng: np.random.Generator) -> Crops:
    """Draw examples, most of all from what is hard: the ends of episodes, and irregular rhythms that are not AF."""
    length = CROP + 2 * _MARGIN
    if len(rr_s) <= length:
        raise AfcliError(f"a record to train on needs more than {length} beats")
    near_boundary = moving_average(np.diff(is_af, prepend=is_af[0]).astype(np.float32), CROP // 2) > 0
    step = moving_average(np.minimum(np.abs(np.diff(np.log(rr_s), prepend=0)), 0.15), CROP // 2)
    weight = (1 + 5 * near_boundary + ~is_af * np.minimum(step / 0.04, 2) ** 2)[length // 2 : -length // 2]
    series, labels = [], []
    for number, start in enumerate(rng.choice(len(weight), CROPS_PER_RECORD, p=weight / weight.sum())):
        crop = slice(start, start + length)
        crop_rr_s, crop_is_af = rr_s[crop], is_af[crop]
        if number % 2 and not is_flutter[crop].any():  # disturbed flutter could not be told from AF
            crop_rr_s, crop_is_af = disturb(crop_rr_s, crop_is_af, rng)
        series.append(np.resize(crop_rr_s, length))
        labels.append(np.resize(crop_is_af, length))
    all_rr_s, all_is_af = splice_episodes(np.array(series), np.array(labels), rng)
    channels = rr_channels(all_rr_s.ravel()).reshape(-1, length, CHANNELS)
    return Crops(channels[:, _MARGIN:-_MARGIN], all_is_af[:, _MARGIN:-_MARGIN])


def fit_rr_network(records: Sequence[Crops], seed: int, steps: int = STEPS) -> RrNetwork:
    check_installed()
    import torch

    channels, is_af = (torch.from_numpy(np.concatenate(part)).float() for part in zip(*records, strict=True))
    af_share = float(is_af.mean())
    if af_share in (0, 1):
        raise AfcliError("the records to train on must hold both AF and other rhythms")

    torch.manual_seed(seed)
    torch.set_num_threads(1)  # quicker for so small a network, and the same result on any number of cores
    layers = torch.nn.ModuleList(torch.nn.Linear(rows - 1, columns) for rows, columns in layer_shapes())

    def forward(hidden: torch.Tensor) -> torch.Tensor:
        for depth, taps in enumerate(TAPS):
            reach = taps[-1]
            padded = torch.nn.functional.pad(hidden, (0, 0, reach, reach))
            found = layers[depth](torch.cat([padded.narrow(1, reach + tap, CROP) for tap in taps], dim=2)).relu()
            hidden = hidden + found if depth else found
        return layers[-1](hidden)[..., 0]

    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, total_steps=steps, pct_start=0.15)
    for _ in range(steps):
        batch = torch.randint(len(channels), (_BATCH,))
        optimiser.zero_grad()
        torch.nn.functional.binary_cross_entropy_with_logits(forward(channels[batch]), is_af[batch]).backward()
        torch.nn.utils.clip_grad_norm_(layers.parameters(), 1.0)
        optimiser.step()
        schedule.step()

    weights = [parameter.detach().numpy() for parameter in layers.parameters()]
    matrices = [np.vstack((weight.T, bias)) for weight, bias in zip(weights[::2], weights[1::2], strict=True)]
    matrices[-1][-1] -= np.log(af_share / (1 - af_share))  # how common AF was in training says nothing of a patient
    return RrNetwork(matrices)
