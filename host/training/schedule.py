"""How a network is optimised. Apart from the loop so that recipes load without TensorFlow."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """`cosine` warms up and then falls to zero. `plateau` divides the rate by 10 after 5 flat
    epochs, down to a hundredth. Given `patience`, training stops after that many flat epochs and
    the best weights are kept. Flat means no new low in validation loss, or else in training loss.

    `sigmoid` takes a 0-to-1 target for each output, and `softmax` a one-hot row. `balance` redraws
    each epoch so that the classes are equally common; `class_weights` instead scales each class's
    loss. No epoch but the first starts if it would end after `cpu_limit_s`.

    `compiled` sends each step through XLA. On a CPU that speeds up dense layers and small networks,
    and makes some convolutions many times slower.
    """

    epochs: int = 30
    batch: int = 64
    learning_rate: float = 3e-3
    optimizer: Literal["adam", "rmsprop", "sgd"] = "adam"
    rho: float = 0.9  # RMSProp's decay
    weight_decay: float = 0.0
    clip_norm: float | None = None
    decay: Literal["cosine", "plateau", "constant"] = "cosine"
    patience: int | None = None
    loss: Literal["sigmoid", "softmax"] = "sigmoid"
    balance: bool = False
    class_weights: tuple[float, ...] | None = None
    cpu_limit_s: float | None = None
    compiled: bool = False
