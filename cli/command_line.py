"""Commands for the user to copy."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from typing import Any


def command_line(name: str, options: Mapping[str, Any]) -> str:
    """`options` has the keys of a configuration file. What is None or False is left out."""
    words = ["beatwise", name]
    for key, value in options.items():
        flag = f"--{key.replace('_', '-')}"
        text = ",".join(value) if isinstance(value, list | tuple) else value
        text = f"{value:.10g}" if isinstance(value, float) else str(text)
        if value is None or value is False:
            continue
        if key == "source":
            words.append(text)
        elif value is True:
            words.append(flag)
        else:
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
