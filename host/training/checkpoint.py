"""How far a fit has come, and the file that lets an interrupted one go on."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatwise.host.outputs import replace_file


@dataclass
class Checkpoint:
    """`flat` counts the epochs since the lowest loss, and `scale` multiplies the learning rate."""

    rng: np.random.Generator
    losses: list[float] = field(default_factory=list)
    best_weights: list[NDArray[Any]] = field(default_factory=list)
    flat: int = 0
    scale: float = 1.0
    cpu_s: float = 0.0

    def save(self, path: Path, variables: Sequence[Any]) -> None:
        scalars = [self.rng.bit_generator.state, self.losses, self.flat, self.scale, self.cpu_s]
        content = io.BytesIO()
        np.savez(content, json.dumps(scalars), *(v.numpy() for v in variables), *self.best_weights)
        replace_file(path, content.getvalue())

    def restore(self, path: Path, variables: Sequence[Any]) -> None:
        with np.load(path) as stored:
            text, *arrays = stored.values()
        scalars = json.loads(text.item())
        self.rng.bit_generator.state, self.losses, self.flat, self.scale, self.cpu_s = scalars
        for variable, value in zip(variables, arrays, strict=False):
            variable.assign(value)
        self.best_weights = arrays[len(variables) :]
