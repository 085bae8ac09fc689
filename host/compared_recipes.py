"""The recipes of the networks that only docs/comparison.md uses."""

from dataclasses import replace
from typing import Any

from beatwise.host.training.augment import Augmentation
from beatwise.host.training.recipe import Recipe
from beatwise.host.training.schedule import Schedule
from beatwise.kernels.samples import LEADS
from beatwise.kernels.window import Window

_ONE_BEAT = Window(("II",), "beat", rate_hz=125, samples=125, before_ms=496, knee_uv=600)
# A window ends 0.5 s after its beat and lies wholly inside the signal, so 10 s records allow 5 s.
_FIVE_SECONDS = Window(LEADS, "segment", 100, 500, before_ms=4500, smooth=False, knee_uv=600)


def _compared(description: str, network: str, window: Window, **schedule: Any) -> Recipe:
    """A network of docs/comparison.md, trained as all the others there are. None is shipped."""
    return Recipe(
        description=description,
        network=network,
        window=window,
        schedule=Schedule(weight_decay=0.05, clip_norm=5, **schedule),
        augmentation=Augmentation(),
    )


COMPARED = {
    "lstm-lead-ii": _compared("LSTM 100-100 (Martin 2021).", "lstm_lead_ii", _ONE_BEAT),
    "lstm-any-rate": _compared("LSTM 50-25-10 (Martin 2021).", "lstm", _ONE_BEAT, balance=True),
    "lstm-12-lead": _compared(
        "LSTM 100-50-25-10 (Martin 2021).", "lstm_12_lead", replace(_ONE_BEAT, leads=LEADS)
    ),
    "dilated-resnet": _compared(
        "Dilated CNN (Jafarian et al.).",
        "dilated_resnet",
        _FIVE_SECONDS,
        batch=32,
        epochs=20,
        compiled=True,
    ),
    "cnn-2d": _compared("2-D CNN (Jenkinson 2018).", "cnn_2d", _FIVE_SECONDS, batch=32),
    "mlp": _compared("MLP 500-500 (Jenkinson 2018).", "mlp", _FIVE_SECONDS, learning_rate=1e-3),
    "resnet": _compared(
        "1-D ResNet, the large reference.",
        "resnet",
        replace(_FIVE_SECONDS, samples=250, before_ms=2000),
        epochs=20,
    ),
}
# The name `inception` is taken by a shipped model, which is trained with much more help.
EQUAL_TERMS = COMPARED | {
    "inception": _compared(
        "Inception CNN (Reasat 2019).",
        "inception",
        Window(("II", "III", "aVF"), "segment", 64, 196, before_ms=2560, knee_uv=600),
        batch=32,
        learning_rate=1e-2,
        compiled=True,
    )
}
