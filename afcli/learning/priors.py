"""Class priors that maximise the Challenge score, as offsets to a classifier's log-probabilities."""

from collections.abc import Sequence

import numpy as np

from afcli.arrays import Floats, Ints
from afcli.scoring.confusion import f1_by_class
from afcli.scoring.marking import SCORED_LABELS

_STEP = 0.1
_MOVES = _STEP * np.arange(-30, 31)
# Of equally good moves the shortest wins.
_MOVE_COST = 1e-9 * np.abs(_MOVES)


def mean_f1(confusion: Ints, classes: Sequence[str]) -> Floats:
    """The Challenge score of a confusion matrix, or of each in a stack, over those of N, A and O in `classes`."""
    scored = [label in SCORED_LABELS for label in classes]
    return np.nan_to_num(f1_by_class(confusion)[..., scored]).mean(axis=-1)


def best_offsets(
    logits: Floats, targets: Ints, classes: Sequence[str], start: Floats, elsewhere: Ints | None = None
) -> tuple[Floats, float]:
    """Move each class's offset once, from `start` to its best place, and give the offsets with their score.

    `logits` has a row for each strip. `elsewhere` is the confusion matrix of other strips that count in the score.
    """
    count, offsets, score = len(classes), start.copy(), 0.0
    if count < 2:
        return offsets, 1.0
    moved = np.ascontiguousarray(logits.T) + start[:, None]
    for own in range(count):
        rivals = np.delete(np.arange(count), own)
        lead, rival = moved[rivals[0]], np.full(len(targets), rivals[0])
        for other in rivals[1:]:
            rival[moved[other] > lead] = other
            lead = np.maximum(lead, moved[other])
        # Each strip changes its answer at one move, so a running sum gives the confusion matrices of all moves.
        first_win = np.clip(np.floor((lead - moved[own] - _MOVES[0]) / _STEP) + 1, 0, len(_MOVES)).astype(np.intp)
        cells = np.bincount((first_win * count + targets) * count + rival, minlength=(len(_MOVES) + 1) * count**2)
        won = cells.reshape(-1, count, count).cumsum(axis=0)
        confusions = won[-1] - won[:-1]
        confusions[:, :, own] = won[:-1].sum(axis=2)
        scores = mean_f1(confusions if elsewhere is None else confusions + elsewhere, classes)
        best = int((scores - _MOVE_COST).argmax())
        offsets[own] += _MOVES[best]
        moved[own] += _MOVES[best]
        score = float(scores[best])
    return offsets, score
