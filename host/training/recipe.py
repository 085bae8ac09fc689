"""Everything that decides how one model is trained."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from beatwise.host.data import Record
from beatwise.kernels.window import Window

from .augment import Augmentation
from .schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """`network` names a module in `host.networks`, or is itself a `build(window, outputs)` that
    gives a tf_keras model from (batch, samples, leads) to logits. A module may also have a
    `for_device(network)`, which rewrites the trained network in a cheaper form.

    `keep` chooses the records to learn from. Each is also passed through `front_ends` random front
    ends. An epoch draws `draws` of its
    windows, `clean_share` of them as recorded. `mixup` blends pairs of windows and their targets,
    in shares drawn from Beta(mixup, mixup). `wrong_gain_share` of the windows are made too small.
    `sites` adds the infarct's site to the outputs. `other_disease_target` is the target for an ECG
    that is abnormal without an infarct: a little over 0 lowers the false alarms on normal ECGs.
    A `teacher` is trained first, if the records have its leads, and its opinions soften the labels.
    `least_specificity` keeps the default threshold from a balance with too many false alarms.
    With `setup_check`, the network learns wrong set-ups instead of infarcts. Its threshold may
    refuse the share `refusals` of right recordings, and twice that of those with an infarct.
    """

    description: str
    network: str | Callable[[Window, int], Any]
    window: Window
    schedule: Schedule = field(default_factory=Schedule)
    keep: Callable[[Record], bool] = lambda record: True
    draws: int = 1
    augmentation: Augmentation | None = None
    front_ends: int = 0
    clean_share: float = 0.25
    least_specificity: float = 0
    side_tasks: bool = False
    sites: bool = False
    teacher: "Recipe | None" = None
    mixup: float = 0
    wrong_gain_share: float = 0
    other_disease_target: float = 0
    setup_check: bool = False
    refusals: float = 0.004

    def with_epochs(self, epochs: int) -> "Recipe":
        """Exactly so many, and no more than that for the teacher."""
        teacher = self.teacher
        if teacher and teacher.schedule.epochs > epochs:
            teacher = teacher.with_epochs(epochs)
        schedule = replace(self.schedule, epochs=epochs)
        return replace(self, schedule=schedule, teacher=teacher)

    def build(self, outputs: int) -> Any:
        build = self.network if callable(self.network) else self.module().build
        return build(self.window, outputs)

    def for_device(self, trained: Any) -> Any:
        rewrite = None if callable(self.network) else getattr(self.module(), "for_device", None)
        return rewrite(trained) if rewrite else trained

    def module(self) -> Any:
        return importlib.import_module(f"beatwise.host.networks.{self.network}")
