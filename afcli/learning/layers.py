"""The convolution that the networks on waveforms are made of. Needs PyTorch.

On a CPU, a 2-D convolution of height 1 with the channels last trains faster than a 1-D one.
"""

import torch
from torch import Tensor, nn


def convolution_layer(inputs: int, outputs: int, width: int, stride: int = 1, dilation: int = 1) -> nn.Module:
    padding = dilation * (width // 2)
    convolution = nn.Conv2d(inputs, outputs, (1, width), (1, stride), (0, padding), (1, dilation), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def channels_last(signal: Tensor) -> Tensor:
    return signal.contiguous(memory_format=torch.channels_last)
