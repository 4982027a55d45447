"""Reading a scene, and expanding its sweeps into cases. Every error gets its file, line and field here."""

import difflib
import json
import math
from collections.abc import Iterator
from copy import deepcopy
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from pydantic import ValidationError

from duecare.core.errors import InputError, check_version
from duecare.core.settings import Key, Settings
from duecare.core.yaml_text import parse_yaml
from duecare.envs.scenes import schema

FORMAT_VERSION = 1
MOST_CASES = 10_000
_SECTIONS: dict[str, type[Settings]] = {
    "": schema.SceneSpec,
    "road": schema.RoadSpec,
    "ego": schema.EgoSpec,
    "others": schema.OtherSpec,
    "script": schema.Step,
    "route": schema.RouteSpec,
    "goal": schema.GoalSpec,
}
_LISTS = ("others", "script")
_NOT_SWEPT = {*_SECTIONS, "map", "start", "end"}


class Case(NamedTuple):
    """One combination of the swept values."""

    spec: schema.SceneSpec
    values: dict[str, float | str]  # by the name of the field

    @property
    def name(self) -> str:
        return ", ".join(f"{field} = {shown(value)}" for field, value in self.values.items()) or "The scene"


class SceneText:
    """A scene as it was written. `file` is None for the JSON of a dict."""

    def __init__(self, text: str, file: Path | None) -> None:
        self.file = file
        self._lines: dict[Key, int] = {}
        content, tree = parse_yaml(text, file) if file else (json.loads(text), None)
        self._note_lines(tree, ())
        if not isinstance(content, dict):
            raise self.error((), "expected a scene, with `road`, `seconds`, `ego` and `others`")
        version = content.pop("format_version", FORMAT_VERSION)
        check_version(version, FORMAT_VERSION, file or Path("scene"), self._lines.get(("format_version",)))
        self._content = _unshared(content)

    @cached_property
    def cases(self) -> list[Case]:
        """The last sweep changes fastest."""
        sweeps = dict(self._sweeps(self._content, ()))
        if (count := math.prod(map(len, sweeps.values()))) > MOST_CASES:
            longest = max(sweeps, key=lambda key: len(sweeps[key]))
            raise self.error(longest, f"the sweeps make {count:,} cases, and the limit is {MOST_CASES:,}")
        return [self._case(dict(zip(sweeps, values, strict=True))) for values in product(*sweeps.values())]

    def error(self, key: Key, problem: str) -> InputError:
        """At the line of `key`, or else of the nearest section around it."""
        around = (key[:size] for size in range(len(key), 0, -1))
        line = next((self._lines[one] for one in around if one in self._lines), 1 if self.file else None)
        return InputError(problem, file=self.file or "scene", line=line, field=field_name(key) or None)

    def _case(self, chosen: dict[Key, object]) -> Case:
        content = deepcopy(self._content)
        for key, value in chosen.items():
            section = content
            for name in key[:-1]:
                section = section[int(name) if isinstance(section, list) else name]
            section[key[-1]] = value
        try:
            spec = schema.SceneSpec.model_validate(content)
        except ValidationError as error:
            raise self.error(*_first_problem(error)) from None
        return Case(spec, {field_name(key): _value_at(spec, key) for key in chosen})

    def _sweeps(self, content: object, key: Key) -> Iterator[tuple[Key, list[object]]]:
        if isinstance(content, bool):  # pydantic would take it for 1 or 0
            raise self.error(key, "nothing in a scene is yes, no, true or false")
        if isinstance(content, dict):
            for name, value in content.items():
                yield from self._sweeps(value, (*key, name))
        elif isinstance(content, list) and key[-1] in _LISTS:
            for index, value in enumerate(content):
                yield from self._sweeps(value, (*key, str(index)))
        elif isinstance(content, list) and key[-1] not in _NOT_SWEPT and not key[-1].isdecimal():
            if not content or any(type(value) not in (int, float, str) for value in content):
                raise self.error(key, f"a sweep is a list of one or more numbers, got {content!r:.80}")
            if len(set(content)) < len(content):
                raise self.error(key, f"the sweep has {max(content, key=content.count)!r} more than once")
            yield key, content

    def _note_lines(self, node: yaml.Node | None, key: Key) -> None:
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                self._lines[*key, str(index)] = item.start_mark.line + 1
                self._note_lines(item, (*key, str(index)))
        elif isinstance(node, yaml.MappingNode):
            for name, value in node.value:
                own = (*key, str(name.value))
                earlier = self._lines.get(own)
                self._lines[own] = name.start_mark.line + 1
                if earlier:
                    raise self.error(own, f"already set on line {earlier}")
                self._note_lines(value, own)


def field_name(key: Key) -> str:
    """Such as `others[0].script[1].accel`."""
    return "".join(f"[{name}]" if name.isdecimal() else f".{name}" for name in key).removeprefix(".")


def shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def _unshared(content: Any) -> Any:
    """A copy in which each use of a YAML alias stands alone. A key with nothing after it is left out."""
    if isinstance(content, dict):
        return {name: _unshared(value) for name, value in content.items() if value is not None or name not in _LISTS}
    return [_unshared(value) for value in content] if isinstance(content, list) else content


def _value_at(spec: Any, key: Key) -> Any:
    for name in key:
        spec = spec[int(name)] if name.isdecimal() else getattr(spec, name)
    return spec


def _first_problem(error: ValidationError) -> tuple[Key, str]:
    """A misspelt key comes first, since it explains one that is missing."""
    first = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
    key = tuple(map(str, first["loc"]))
    if first["type"] == "extra_forbidden":
        section = next((name for name in reversed(key[:-1]) if not name.isdecimal()), "")
        known = list(_SECTIONS[section].model_fields)
        close = difflib.get_close_matches(key[-1], known, n=1)
        advice = f"did you mean '{close[0]}'?" if close else f"expected one of {', '.join(known)}"
        return key, f"no such key; {advice}"
    if first["type"] == "value_error":
        cause = first["ctx"]["error"]
        return (
            ((*key, *str(cause.field).split(".")), cause.problem)
            if isinstance(cause, InputError)
            else (key, str(cause))
        )
    if first["type"] == "missing":
        return key, "is missing"
    expected = {"model_type": "expected `key: value` pairs", "tuple_type": "expected a list"}
    return key, f"{expected.get(first['type'], first['msg'])}, got {first['input']!r:.80}"
