"""One settings file serves every command; each reads the sections that it needs."""

from collections.abc import Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from typer.main import get_current_context

from duecare.auditing.settings import AuditSettings
from duecare.core.file_settings import FileSettings
from duecare.core.inputs import note_input
from duecare.core.reading import using_file_settings
from duecare.core.settings import Key, Settings, build_settings, load_settings
from duecare.envs.settings import SimSettings
from duecare.evaluation.settings import EvaluationSettings
from duecare.mapping.settings import MapSettings
from duecare.training.settings import TrainingSettings
from duecare.validation.settings import ValidationSettings


class Config(Settings):
    sim: SimSettings = SimSettings()
    training: TrainingSettings = TrainingSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    validation: ValidationSettings = ValidationSettings()
    audit: AuditSettings = AuditSettings()
    map: MapSettings = MapSettings()
    files: FileSettings = FileSettings()


def read_config(file: Path | None, overrides: list[str] | None) -> Config:
    """The section `files` then holds for whatever the running command reads."""
    if file:
        note_input(file)
    config = load_settings(Config, file, overrides or ())
    if command := get_current_context(silent=True):
        command.with_resource(using_file_settings(config.files))
    return config


def with_flags(config: Config, flags: Mapping[str, tuple[str, Any]]) -> Config:
    """Each flag names the setting that it stands for, as `section.key`, and has a value unless it was left out."""
    given = config.model_dump()
    origins: dict[Key, tuple[str, int | None]] = {}
    for flag, (setting, value) in flags.items():
        if value is not None:
            *sections, name = key = tuple(setting.split("."))
            reduce(getitem, sections, given)[name] = value
            origins[key] = (flag, None)
    return build_settings(Config, given, origins)
