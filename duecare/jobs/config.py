"""One settings file serves every job; each reads the sections that it needs."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import getitem

from duecare.auditing.settings import AuditSettings
from duecare.core.file_settings import FileSettings
from duecare.core.inputs import note_input
from duecare.core.settings import Key, Settings, build_settings, load_settings
from duecare.envs.settings import SimSettings
from duecare.evaluation.settings import EvaluationSettings
from duecare.jobs.arguments import PathArgument, optional_path, python_value, wrong_type
from duecare.mapping.settings import MapSettings
from duecare.training.settings import TrainingSettings
from duecare.validation.settings import ValidationSettings


class Config(Settings):
    """All settings, by section. `duecare settings` lists them."""

    sim: SimSettings = SimSettings()
    training: TrainingSettings = TrainingSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    validation: ValidationSettings = ValidationSettings()
    audit: AuditSettings = AuditSettings()
    map: MapSettings = MapSettings()
    files: FileSettings = FileSettings()


Override = str | tuple[str, object]  # as `--set` takes it, or as ("section.key", value)
Overrides = Mapping[str, object] | Sequence[Override]
Flags = Mapping[str, tuple[str, object]]  # by flag: the setting that it stands for, and its value or None


def read_config(file: PathArgument | Config | None, overrides: Overrides | None) -> Config:
    """The defaults, then the YAML file, then each override."""
    if isinstance(file, Config) and not overrides:  # one job hands its settings to another
        return file
    path = optional_path(file, "config")
    if path:
        note_input(path)
    return load_settings(Config, path, listed_overrides(overrides))


def listed_overrides(overrides: Overrides | None) -> list[Override]:
    """In the order in which they apply."""
    if isinstance(overrides, Mapping) and all(isinstance(key, str) for key in overrides):
        return [(key, python_value(value)) for key, value in overrides.items()]
    if isinstance(overrides, list | tuple) and all(map(_is_override, overrides)):
        return list(overrides)
    if overrides is None:
        return []
    raise wrong_type(overrides, 'a dict such as {"validation.max_range": 50}', "settings")


def _is_override(given: object) -> bool:
    return isinstance(given, str) or (isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], str))


def with_flags(config: Config, flags: Flags) -> Config:
    """A flag that was given outranks the file and the overrides."""
    given = config.model_dump()
    origins: dict[Key, tuple[str, int | None]] = {}
    for flag, (setting, value) in flags.items():
        if value is not None:
            key = tuple(setting.split("."))
            reduce(getitem, key[:-1], given)[key[-1]] = python_value(value)
            origins[key] = (flag, None)
    return build_settings(Config, given, origins)
