"""The network that `rig.ecg.network` runs, in a form that can be trained."""

import numpy as np
import torch
from torch import nn

UNLABELLED = -100  # the class that PyTorch's loss ignores


class Trainable(nn.Module):
    """The same layers, with batch normalization and dropout besides."""

    def __init__(self, network, inputs, width, classes):
        super().__init__()

        def unit(channels, taps, dilation):
            convolution = nn.Conv1d(channels, width, taps, dilation=dilation, padding="same")
            return nn.Sequential(convolution, nn.BatchNorm1d(width), nn.ReLU())

        self.path = network.weights
        self.first = unit(inputs, 9, 1)
        self.blocks = nn.ModuleList(unit(width, 5, dilation) for dilation in network.dilations)
        self.last = nn.Conv1d(width, classes, 1)

    def forward(self, values):
        values = self.first(values)
        for block in self.blocks:
            values = values + nn.functional.dropout1d(block(values), 0.1, self.training)
        return self.last(values)

    def save(self):
        """Write the weights by name, with each normalization folded into its convolution."""
        self.eval()
        units = {"first": self.first}
        for number, block in enumerate(self.blocks):
            units[f"block{number}"] = block
        layers = {name: nn.utils.fuse_conv_bn_eval(*unit[:2]) for name, unit in units.items()}
        layers["last"] = self.last
        arrays = {}
        for name, layer in layers.items():
            arrays[name] = layer.weight.detach().numpy().astype(np.float16)
            arrays[f"{name}_bias"] = layer.bias.detach().numpy().astype(np.float16)
        np.savez_compressed(self.path, **arrays)


def train(rng, model, examples, steps, length, batch=16):
    """Fit the model to random excerpts of the examples, which are pairs of inputs and classes."""
    examples = [(inputs, classes) for inputs, classes in examples if len(classes) > length]
    optimizer = torch.optim.AdamW(model.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, 6e-3, total_steps=steps, pct_start=0.1
    )
    losses = []
    for step in range(1, steps + 1):
        inputs, targets = _excerpts(rng, examples, length, batch)
        with torch.autocast("cpu"):  # 16-bit numbers halve the time
            scores = model(inputs)
        loss = nn.functional.cross_entropy(scores.float(), targets)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()
        losses.append(loss.item())
        if step % 500 == 0:
            print(step, f"{np.mean(losses[-500:]):.4f}", flush=True)


def _excerpts(rng, examples, length, count):
    inputs = []
    targets = []
    for pick in rng.integers(len(examples), size=count):
        features, classes = examples[pick]
        start = rng.integers(len(classes) - length)
        inputs.append(features[:, start : start + length])
        targets.append(classes[start : start + length])
    return torch.tensor(np.array(inputs, np.float32)), torch.tensor(np.array(targets, np.int64))
