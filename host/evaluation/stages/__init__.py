"""The stages that need no model, each scored on the databases that have labels for it.

A stage is a module here with `score(data, *, part, quick)`, which gives plain JSON, and
`summary_text(report)`. `part` is `test` or `validation`; `quick` keeps to a fixed subset.
"""

import importlib
from types import ModuleType

STAGES = ("beats", "rhythm", "measurements", "st-elevation", "st-change")


def load_stage(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
