"""The base of all settings, and the one reader of YAML files and `section.key=value` overrides."""

import difflib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from duecare.core.errors import InputError

CONFIG_VERSION = 1
Key = tuple[str, ...]


class Settings(BaseModel):
    """Frozen, holds its own defaults, and refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


S = TypeVar("S", bound=Settings)


def load_settings(model: type[S], file: Path | None = None, overrides: Sequence[str] = ()) -> S:
    """The defaults, then the YAML file, then each override."""
    given: dict[str, Any] = {}
    origins: dict[Key, tuple[str, int | None]] = {}
    if file is not None:
        given = _read_yaml(file, origins)
    for override in overrides:
        key, value = _parse_override(override)
        origins[key] = (f"--set {override}", None)
        for name in reversed(key):
            value = {name: value}
        given = _merged(given, value)
    return build_settings(model, given, origins)


def build_settings(
    model: type[S], given: Mapping[str, Any], origins: Mapping[Key, tuple[str, int | None]] | None = None
) -> S:
    """`given` laid over the defaults key by key, so that changing one nested value keeps its neighbours' defaults."""
    defaults = {
        name: field.default.model_dump()
        for name, field in model.model_fields.items()
        if isinstance(field.default, BaseModel)
    }
    try:
        return model.model_validate(_merged(defaults, given))
    except ValidationError as error:
        first = error.errors()[0]
        key = tuple(str(part) for part in first["loc"])
        if first["type"] == "extra_forbidden":
            problem = "no such setting" + _suggestion(model, key)
        elif first["type"] == "value_error":
            problem = str(first["ctx"]["error"])
        else:
            problem = f"{first['msg']}, got {first['input']!r}"
        file, line = _origin(key, origins or {})
        raise InputError(problem, file=file, line=line, field=".".join(key) or None) from None


def _origin(key: Key, origins: Mapping[Key, tuple[str, int | None]]) -> tuple[str | None, int | None]:
    """Where the key was given; failing that, something inside it or the section around it."""
    related = [key, *(k for k in reversed(list(origins)) if k[: len(key)] == key)]
    related += [key[:size] for size in range(len(key), 0, -1)]
    return next((origins[k] for k in related if k in origins), (None, None))


def _suggestion(model: Any, key: Key) -> str:
    for name in key[:-1]:
        field = getattr(model, "model_fields", {}).get(name)
        model = field and field.annotation
    known = list(getattr(model, "model_fields", {}))
    if close := difflib.get_close_matches(key[-1], known, n=1):
        return f"; did you mean '{close[0]}'?"
    return f"; expected one of {', '.join(known)}" if known else ""


def _merged(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for name, value in top.items():
        both_sections = isinstance(value, Mapping) and isinstance(result.get(name), Mapping)
        result[name] = _merged(result[name], value) if both_sections else value
    return result


def _parse_override(override: str) -> tuple[Key, Any]:
    name, equals, text = override.partition("=")
    if not equals or not name.strip():
        raise InputError("expected section.key=value", file=f"--set {override}")
    try:
        return tuple(name.strip().split(".")), yaml.safe_load(text)
    except yaml.YAMLError:
        raise InputError("the value is not valid YAML", file=f"--set {override}", field=name) from None


def _read_yaml(file: Path, origins: dict[Key, tuple[str, int | None]]) -> dict[str, Any]:
    try:
        raw = file.read_bytes()
        tree, content = yaml.compose(raw, yaml.SafeLoader), yaml.safe_load(raw)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=file) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise InputError(f"not valid YAML: {error.problem}", file=file, line=line) from None
    except yaml.YAMLError:
        raise InputError("not text that YAML can read; save it as UTF-8", file=file) from None
    if content is None:
        return {}
    if not isinstance(content, dict):
        raise InputError("expected sections of 'key: value' lines", file=file, line=1)
    _note_lines(tree, (), file, origins)
    version = content.pop("format_version", CONFIG_VERSION)
    if version != CONFIG_VERSION:
        problem = f"this duecare reads version {CONFIG_VERSION}, got {version!r}"
        raise InputError(problem, file=file, line=origins[("format_version",)][1], field="format_version")
    return content


def _note_lines(node: Any, parent: Key, file: Path, origins: dict[Key, tuple[str, int | None]]) -> None:
    if isinstance(node, yaml.MappingNode):
        for name, value in node.value:
            key, line = (*parent, str(name.value)), name.start_mark.line + 1
            if key in origins:
                raise InputError(f"already set on line {origins[key][1]}", file=file, line=line, field=".".join(key))
            origins[key] = (str(file), line)
            _note_lines(value, key, file, origins)
