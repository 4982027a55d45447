"""Holding today's output to what the first release wrote.

The commands that are slow to run are held to it where they are run anyway, in tests/cli and tests/experiments.
"""

import json
from pathlib import Path

import pandas as pd

from duecare.validation.judging.critical_frames import CAUSES

V1 = Path(__file__).with_name("v1")


def keys(value, path=()):
    """The path of every key, however deep. The items of a list share theirs."""
    if isinstance(value, dict):
        return {found for name, item in value.items() for found in keys(item, (*path, name))} | {path}
    return {found for item in value for found in keys(item, path)} | {path} if isinstance(value, list) else {path}


def is_known_cause(path):
    """An episode lists only the causes that occurred in it, so which of them appear depends on the driving."""
    return path[-4:-2] == ("episodes", "causes") and path[-1] in CAUSES


def check_released_keys(name, file):
    stored = json.loads((V1 / f"{name}.json").read_text(encoding="utf-8"))
    new = json.loads(file.read_text(encoding="utf-8"))
    assert new.get("format_version") == stored.get("format_version"), f"{name} has another format_version"
    lost = sorted(".".join(path) for path in keys(stored) - keys(new) if not is_known_cause(path))
    assert not lost, f"{name} has lost the keys {lost}"


def check_released_columns(name, file):
    lost = set(pd.read_csv(V1 / f"{name}.csv")) - set(pd.read_csv(file))
    assert not lost, f"{name} has lost the columns {lost}"
