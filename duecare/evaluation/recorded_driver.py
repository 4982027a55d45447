"""`recorded`, the policy that replays the driver whose place the ego took."""

from functools import partial

import numpy as np

from duecare.core.errors import InputError
from duecare.envs.recorded.humans import with_recorded_driver
from duecare.envs.scenarios import find_scenario
from duecare.envs.scenarios.start import Builder, Scenario, Start
from duecare.envs.settings import SimSettings
from duecare.models.baselines import Idm
from duecare.models.loaded import LoadedPolicy
from duecare.models.policy import Policy


class RecordedDriver(Idm):
    """It chooses no action either. The scenario that `scenario_for` gives moves the ego."""


class LoadedRecordedDriver(LoadedPolicy):
    """It can only be evaluated."""

    def driver(self, settings: SimSettings, seed: int) -> Policy:
        return RecordedDriver()

    def _actions(self, observations: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        raise InputError("a recorded driver chooses no action, so it cannot be called", field="policy")


def settings_for(policy: Policy, settings: SimSettings) -> SimSettings:
    """What was recorded had no shield, and the others have already reacted to it."""
    if isinstance(policy, RecordedDriver):
        return settings.model_copy(update={"shield": False, "others": "replay"})
    return settings


def scenario_for(policy: Policy, name: str, settings: SimSettings) -> str | Scenario:
    """The scenario as this policy drives it."""
    if not isinstance(policy, RecordedDriver):
        return name
    scenario = find_scenario(name, settings)
    builders = scenario.build if isinstance(scenario.build, tuple) else (scenario.build,)
    return scenario._replace(build=tuple(partial(_as_recorded, name, build) for build in builders))


def check_recorded_driver(name: str, settings: SimSettings, seed: int) -> None:
    """Raise now, rather than after other policies have driven, if the first episode has no recorded driver."""
    scenario = find_scenario(name, settings)
    _as_recorded(name, scenario.builder(seed), np.random.default_rng(seed), settings, scenario.vehicles)


def _as_recorded(name: str, build: Builder, random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    start = build(random, settings, count)
    if start.task and start.task.replaced:
        return with_recorded_driver(start)
    if start.task:
        problem = f"the file does not hold the driver of {start.task.name}; give --ego each to replace its cars"
    else:
        problem = f"{start.about.get('case', name)!r} has no recorded traffic; give a recording as the scenario"
    raise InputError(f"'recorded' replays the driver whose place the ego takes, but {problem}", field="policy")
