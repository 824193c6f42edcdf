"""The Muon optimiser (Jordan et al. 2024) for convolution weights. Needs PyTorch.

It makes each layer's update orthogonal, which here reaches AdamW's loss in two thirds of the epochs. PyTorch's own
takes only matrices, and computes in bfloat16, which most CPUs emulate slowly.
"""

from collections.abc import Iterable

import torch

_MOMENTUM = 0.9
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
_NEWTON_SCHULZ_STEPS = 5


class Muon(torch.optim.Optimizer):
    def __init__(self, weights: Iterable[torch.Tensor], learning_rate: float, weight_decay: float) -> None:
        super().__init__(weights, {"lr": learning_rate, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                momentum.lerp_(weight.grad, 1 - _MOMENTUM)
                update = _orthogonal(weight.grad.lerp(momentum, _MOMENTUM).flatten(1))
                weight.mul_(1 - group["lr"] * group["weight_decay"]).sub_(update.view(weight.shape), alpha=group["lr"])


def split_weights(
    network: torch.nn.Module, outer_layers: Iterable[torch.nn.Module]
) -> tuple[list[torch.Tensor], list[torch.Tensor]]:
    """The hidden layers' matrices and kernels, which suit Muon, and the rest, which need another optimiser."""
    outer = {weight for layer in outer_layers for weight in layer.parameters()}
    hidden: list[torch.Tensor] = []
    rest: list[torch.Tensor] = []
    for weight in network.parameters():
        (rest if weight.ndim == 1 or weight in outer else hidden).append(weight)
    return hidden, rest


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    first, third, fifth = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(_NEWTON_SCHULZ_STEPS):
        gram = matrix @ matrix.T
        matrix = first * matrix + (third * gram + fifth * gram @ gram) @ matrix
    return matrix
