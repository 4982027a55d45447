from pathlib import Path

import pytest

from duecare.core.errors import InputError
from duecare.jobs.config import read_config
from duecare.validation.settings import ValidationSettings


def test_the_example_file_holds_the_defaults():
    assert read_config(Path(__file__).parents[2] / "configs" / "validate.yaml", None).validation == ValidationSettings()


def test_changes_are_laid_over_the_preset():
    roles = read_config(None, ["validation.preset=ad-rss", "validation.rss.human.response_time=0.5"]).validation.roles
    assert (roles.human.response_time, roles.human.accel_max, roles.automated.response_time) == (0.5, 3.5, 1)
    with pytest.raises(InputError, match="did you mean 'brake_min'"):
        read_config(None, ["validation.rss.human.brake_mni=3"])
