"""The base of all settings, and the one reader of YAML files and `section.key=value` overrides."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from duecare.core.errors import InputError, check_version
from duecare.core.text import MB, read_text
from duecare.core.yaml_text import MOST_DEPTH, parse_yaml

CONFIG_VERSION = 1
_MOST_BYTES = MB // 4
Key = tuple[str, ...]
Origin = tuple[str, int | None]  # the file or flag that gave a setting, and the line


class SettingsError(InputError, ValidationError):  # type: ignore[misc]
    """What a class of settings raises for a bad value. It can be caught as either of its bases."""

    def __init__(self, *details: object) -> None:
        """pydantic has taken the details in `__new__`. The message is given afterwards."""

    def __str__(self) -> str:
        return str(self.args[0])

    def __reduce__(self) -> tuple[object, ...]:
        return (*super().__reduce__(), vars(self) | {"args": self.args})  # pydantic's own keeps only its errors


class Settings(BaseModel):
    """Frozen, holds its own defaults, and refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **given: object) -> None:
        try:
            super().__init__(**given)
        except ValidationError as error:
            key, problem = _first_problem(type(self), error)
            refusal = SettingsError.from_exception_data(error.title, error.errors())  # type: ignore[arg-type]
            InputError.__init__(refusal, problem, field=".".join(key) or None)
            raise refusal from None

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]  # nested settings need not come through it


S = TypeVar("S", bound=Settings)


def load_settings(model: type[S], file: Path | None = None, overrides: Sequence[str | tuple[str, object]] = ()) -> S:
    """The defaults, then the YAML file, then each override: `section.key=value`, or `("section.key", value)`."""
    given: dict[str, Any] = {}
    origins: dict[Key, Origin] = {}
    if file is not None:
        given = _read_yaml(file, origins)
    for override in overrides:
        if isinstance(override, str):
            key, value = _parse_override(override)
            origins[key] = (f"--set {override}", None)
        else:
            key = tuple(override[0].split("."))
            value = override[1]
            origins[key] = ("settings", None)
        for name in reversed(key):
            value = {name: value}
        given = _merged(given, value)
    return build_settings(model, given, origins)


def line_of(file: Path, key: Key) -> int | None:
    """Where a YAML file of settings gives `key`."""
    origins: dict[Key, Origin] = {}
    _read_yaml(file, origins)
    return _origin(key, origins)[1]


def build_settings(model: type[S], given: Mapping[str, object], origins: Mapping[Key, Origin] | None = None) -> S:
    """`given` laid over the defaults key by key, so that changing one nested value keeps its neighbours' defaults."""
    defaults = {
        name: field.default.model_dump()
        for name, field in model.model_fields.items()
        if isinstance(field.default, BaseModel)
    }
    try:
        built = model.model_validate(_merged(defaults, given))
    except ValidationError as error:
        key, problem = _first_problem(model, error)
        file, line = _origin(key, origins or {})
        raise InputError(problem, file=file, line=line, field=".".join(key) or None) from None
    for key in _truth_values_as_numbers(given, built):
        file, line = _origin(key, origins or {})
        raise InputError("expected a number, not yes, no, true or false", file=file, line=line, field=".".join(key))
    return built


def _first_problem(model: type[Settings], error: ValidationError) -> tuple[Key, str]:
    first = error.errors()[0]
    key = tuple(str(part) for part in first["loc"] if part != "[key]")
    if first["type"] == "extra_forbidden":
        return key, "no such setting" + _suggestion(model, key)
    if first["type"] != "value_error":
        return key, f"{first['msg']}, got {first['input']!r:.200}"
    cause = first["ctx"]["error"]
    if isinstance(cause, InputError) and cause.field and not cause.file:  # from settings within this one
        return (*key, *cause.field.split(".")), cause.problem
    return key, str(cause)


def _truth_values_as_numbers(given: object, built: object, key: Key = ()) -> Iterator[Key]:
    """pydantic would take `yes` for 1."""
    if isinstance(given, Mapping):
        for name, value in given.items():
            own = built.get(name) if isinstance(built, Mapping) else getattr(built, name, None)
            yield from _truth_values_as_numbers(value, own, (*key, name))
    elif isinstance(given, bool) and type(built) in (int, float):
        yield key


def _origin(key: Key, origins: Mapping[Key, Origin]) -> tuple[str | None, int | None]:
    """Where the key was given; failing that, something inside it or the section around it."""
    related = [key, *(k for k in reversed(list(origins)) if k[: len(key)] == key)]
    related += [key[:size] for size in range(len(key), 0, -1)]
    return next((origins[k] for k in related if k in origins), (None, None))


def _suggestion(model: type[Settings], key: Key) -> str:
    section: object = model
    for name in key[:-1]:
        field = getattr(section, "model_fields", {}).get(name)
        section = field and field.annotation
    known = list(getattr(section, "model_fields", {}))
    if close := difflib.get_close_matches(key[-1], known, n=1):
        return f"; did you mean '{close[0]}'?"
    return f"; expected one of {', '.join(known)}" if known else ""


def _merged(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for name, value in top.items():
        if value is None and isinstance(result.get(name), Mapping):  # a section with every line commented out
            continue
        both_sections = isinstance(value, Mapping) and isinstance(result.get(name), Mapping)
        result[name] = _merged(result[name], value) if both_sections else value
    return result


def _parse_override(override: str) -> tuple[Key, Any]:
    name, equals, text = override.partition("=")
    if not equals or not name.strip():
        raise InputError("expected section.key=value", file=f"--set {override}")
    key = tuple(name.strip().split("."))
    if len(key) > MOST_DEPTH:
        raise InputError(f"is nested deeper than the limit of {MOST_DEPTH} levels", file=f"--set {override}")
    try:
        return key, parse_yaml(text, override)[0]
    except InputError as error:
        raise InputError(error.problem, file=f"--set {override}", field=name) from None


def _read_yaml(file: Path, origins: dict[Key, Origin]) -> dict[str, Any]:
    content, tree = parse_yaml(read_text(file, _MOST_BYTES, lambda: _code_page(file)), file)
    if content is None:
        return {}
    if not isinstance(content, dict):
        raise InputError("expected sections of 'key: value' lines", file=file, line=1)
    _note_lines(tree, (), file, origins)
    if "format_version" in content:
        check_version(content.pop("format_version"), CONFIG_VERSION, file, origins[("format_version",)][1])
    return content


def _code_page(file: Path) -> str:
    """A comment may be in any, but a name that was read in the wrong one would quietly match nothing."""
    for number, line in enumerate(read_text(file, _MOST_BYTES, lambda: "latin-1").split("\n"), 1):
        if not line.partition("#")[0].isascii():
            raise InputError("this line is not in Unicode; save the file as UTF-8", file=file, line=number)
    return "cp1252"


def _note_lines(node: yaml.Node | None, parent: Key, file: Path, origins: dict[Key, Origin]) -> None:
    if isinstance(node, yaml.MappingNode):
        for name, value in node.value:
            key = (*parent, str(name.value))
            line = name.start_mark.line + 1
            if key in origins:
                raise InputError(f"already set on line {origins[key][1]}", file=file, line=line, field=".".join(key))
            origins[key] = (str(file), line)
            _note_lines(value, key, file, origins)


def flattened(settings: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """Nested settings under the dotted names that --set takes."""
    flat: dict[str, object] = {}
    for name, value in settings.items():
        flat |= flattened(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {prefix + name: value}
    return flat
