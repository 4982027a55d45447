import pytest
from typer.testing import CliRunner

from duecare import InputError
from duecare.cli import app
from duecare.core.settings import flattened
from duecare.jobs.config import Config, read_config


def listed(*section):
    lines = CliRunner().invoke(app, ["settings", *section], catch_exceptions=False).output.splitlines()
    return dict(zip(lines[::2], lines[1::2], strict=True))


def test_every_setting_is_listed_with_a_meaning_and_a_default_that_set_takes():
    meanings = listed()
    assert {line.partition("=")[0] for line in meanings} >= set(flattened(Config().model_dump()))
    assert not [line for line, meaning in meanings.items() if not meaning.strip()]
    assert read_config(None, list(meanings)) == Config()


def test_a_section_is_matched_by_whole_names():
    assert list(listed("sim.reward.speed")) == ["sim.reward.speed=2.0"]
    assert "sim.rss.automated.response_time=0.2" in listed("sim.rss")
    with pytest.raises(InputError, match="training"):
        listed("train")
