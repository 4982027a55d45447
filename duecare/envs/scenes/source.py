"""How a scene is named. A scenario is always a text, so a dict travels to workers and into checkpoints as its JSON."""

import json
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from duecare.core.errors import InputError

ScenarioArgument: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


def is_inline(name: str) -> bool:
    """Whether the text is a scene itself, and not the name of one."""
    return name.startswith('{"') or name == "{}"


def is_scene(name: str) -> bool:
    return is_inline(name) or (name.lower().endswith((".yaml", ".yml")) and not os.path.isdir(name))


def scenario_title(name: str) -> str:
    """What to call a scenario in a report."""
    return "scene" if isinstance(name, str) and is_inline(name) else name


def scenario_text(scenario: ScenarioArgument) -> str:
    """A name or a path as it is, and a dict as JSON."""
    text = os.fspath(scenario) if isinstance(scenario, os.PathLike) else scenario
    if isinstance(text, Mapping):
        try:
            return json.dumps(text, default=_plain)
        except (TypeError, ValueError) as error:
            raise InputError(f"a scene holds only numbers, text, lists and dicts: {error}", field="scenario") from None
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"expected a name, a path or a scene as a dict, got {scenario!r:.60}", field="scenario")
    return text


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, range):
        return list(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"got a {type(value).__name__}")
