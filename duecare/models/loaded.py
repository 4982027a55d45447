"""A policy as a function of what the Gymnasium environments give: an observation and a flat action mask."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import gymnasium as gym
import numpy as np
import safetensors.numpy
from numpy.typing import ArrayLike

from duecare.actions.mask import expand
from duecare.actions.space import COUNT
from duecare.core.errors import InputError
from duecare.core.inputs import note_input
from duecare.envs.action_forms import FORMS, ActionForm, Continuous
from duecare.envs.gym_env import parts_of
from duecare.envs.live import worlds_showing
from duecare.envs.settings import SimSettings
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT
from duecare.models.baselines import Idm, Random
from duecare.models.experts import as_continuous, idm_as_semantic
from duecare.models.own_policy import OwnPolicy, PolicyFunction
from duecare.models.planner import Planner
from duecare.models.policy import Policy
from duecare.models.qnet import factors
from duecare.models.qnet.compiled import CompiledPolicy
from duecare.models.qnet.description import WEIGHTS, read_description

if TYPE_CHECKING:
    from duecare.models.mlflow_model import MlflowPolicy
    from duecare.models.qnet.base import FactorNetwork

_ROWS_AT_ONCE = 256  # each takes a few hundred kB while all its actions are scored


class LoadedPolicy(ABC):
    """Call it with one observation and its mask for an int, or with a batch of each for an array."""

    run_id: str | None = None  # of the MLflow run that trained it

    def __init__(self, name: str) -> None:
        self.name = name
        self.inputs: Mapping[str, str] = {}  # the SHA-256 of each file that it was read from, for reports

    def __repr__(self) -> str:
        return f"duecare.load_policy({self.name!r})"

    def __call__(self, observation: ArrayLike, action_mask: ArrayLike) -> int | np.ndarray:
        observations = _checked_observations(observation)
        allowed = _as_numbers(action_mask, "action_mask") != 0
        if allowed.shape != (shape := (*observations.shape[:-1], COUNT)):
            raise InputError(f"expected the shape {shape}, got {allowed.shape}", field="action_mask")
        if not allowed.any(axis=-1).all():
            raise InputError("expected each mask to allow some action", field="action_mask")
        actions = _in_parts(self._actions, np.atleast_2d(observations), np.atleast_2d(allowed))
        return int(actions[0]) if observations.ndim == 1 else actions

    def act(self, env: gym.Env | gym.vector.VectorEnv) -> int | np.ndarray:
        """What it would do now in one of our environments, single or vector, in the form that `env.step` takes.

        It reads the built-in observation from the environment, so wrappers that change the observation do no harm.
        """
        simulator, form, ticks = parts_of(env)
        if isinstance(form, Continuous):
            actions = as_continuous(simulator, self._own_codes(simulator), ticks)
        else:
            actions = form.actions(self._semantic_codes(simulator))
        if isinstance(env, gym.vector.VectorEnv):
            return actions
        return actions[0] if form.shape else int(actions[0])

    def q_values(self, observation: ArrayLike) -> np.ndarray:
        """The value of each action: of shape (14400,), or (n, 14400) for a batch."""
        observations = _checked_observations(observation)
        values = _in_parts(self._values, np.atleast_2d(observations))
        return values[0] if observations.ndim == 1 else values

    @abstractmethod
    def driver(self, settings: SimSettings, seed: int) -> Policy:
        """The same policy, as the simulator drives it."""

    @abstractmethod
    def _actions(self, observations: np.ndarray, allowed: np.ndarray) -> np.ndarray: ...

    def _semantic_codes(self, simulator: Simulator) -> np.ndarray:
        return _in_parts(self._actions, simulator.observations, expand(simulator.masks).view(bool))

    def _own_codes(self, simulator: Simulator) -> np.ndarray:
        return self._semantic_codes(simulator)

    def _values(self, observations: np.ndarray) -> np.ndarray:
        raise InputError(f"'{self.name}' has no Q-function; a network and the planner have", field="policy")


class LoadedNetwork(LoadedPolicy):
    """Q is in units of return, without the bonus by which the policy keeps to its present goal."""

    def __init__(self, name: str, folder: Path) -> None:
        super().__init__(name)
        self._folder = folder
        _, self.run_id = read_description(folder)
        self._driver = self._load_driver()

    def driver(self, settings: SimSettings, seed: int) -> Policy:
        return self._driver

    @cached_property
    def _network(self) -> "FactorNetwork":
        from duecare.models.qnet.storage import load_network

        return load_network(self._folder)

    @cached_property
    def _on_flat_masks(self) -> "MlflowPolicy":
        from duecare.models.mlflow_model import MlflowPolicy

        return MlflowPolicy(self._network)

    def _load_driver(self) -> Policy:
        from duecare.models.qnet.policy import driving_policy

        return driving_policy(self._network)

    def _actions(self, observations: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        return self._on_flat_masks.predict({"observation": observations, "action_mask": allowed})

    def _values(self, observations: np.ndarray) -> np.ndarray:
        from duecare.models.qnet.policy import QPolicy

        return factors.all_values(QPolicy(self._network).terms(observations))


class LoadedPretrained(LoadedNetwork):
    """Its weights are known to fit, so it drives the simulator without importing torch to check them."""

    def _load_driver(self) -> Policy:
        settings, _ = read_description(self._folder)
        note_input(weights := self._folder / WEIGHTS)
        return CompiledPolicy(settings, safetensors.numpy.load_file(weights))


class LoadedPlanner(LoadedPolicy):
    """It rolls out a whole scene, which an observation only sums up. So it reads that from the live environment.

    Q is in reward per second, and -inf where the shield masks an action.
    """

    def driver(self, settings: SimSettings, seed: int) -> Policy:
        return Planner(settings)

    def _actions(self, observations: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        actions = self._in_own_worlds(observations, Planner.act)
        for row in np.flatnonzero(~allowed[np.arange(len(actions)), actions]):  # the caller has narrowed the mask
            choices = np.flatnonzero(allowed[row])
            actions[row] = choices[self._values(observations[row : row + 1])[0, choices].argmax()]
        return actions

    def _values(self, observations: np.ndarray) -> np.ndarray:
        return self._in_own_worlds(observations, lambda planner, scenes, masks, _: planner.scores(scenes, masks))

    def _semantic_codes(self, simulator: Simulator) -> np.ndarray:
        return Planner(simulator.settings).act(simulator.scenes, simulator.masks, simulator.observations)

    def _in_own_worlds(self, observations: np.ndarray, ask: Callable[..., np.ndarray]) -> np.ndarray:
        def answer(simulator: Simulator, world: int) -> np.ndarray:
            one = slice(world, world + 1)
            state = (simulator.scenes[one], simulator.masks[one], simulator.observations[one])
            return np.asarray(ask(Planner(simulator.settings), *state)[0])

        return _from_live_worlds("the planner", observations, answer)


class LoadedRandom(LoadedPolicy):
    """Each call draws afresh among the allowed actions."""

    def __init__(self, seed: int) -> None:
        super().__init__("random")
        self._random = np.random.default_rng(seed)

    def driver(self, settings: SimSettings, seed: int) -> Policy:
        return Random(seed)

    def _actions(self, observations: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        return np.array([self._random.choice(np.flatnonzero(row)) for row in allowed])


class LoadedIdm(LoadedPolicy):
    """IDM and MOBIL set accelerations. Asked for one of the 14,400 actions, they give the nearest."""

    def driver(self, settings: SimSettings, seed: int) -> Policy:
        return Idm()

    def _actions(self, observations: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        answers = cache(idm_as_semantic)  # for all of a simulator's worlds at once
        actions = _from_live_worlds("idm", observations, lambda simulator, world: answers(simulator)[world])
        if not allowed[np.arange(len(actions)), actions].all():
            raise InputError("idm has no second choice, so give it the environment's own mask", field="action_mask")
        return actions

    def _semantic_codes(self, simulator: Simulator) -> np.ndarray:
        return idm_as_semantic(simulator)

    def _own_codes(self, simulator: Simulator) -> np.ndarray:
        return np.full(len(simulator.episodes), AUTOPILOT)


class LoadedFunction(LoadedPolicy):
    """A user's function, which is asked about one row at a time. Only `evaluate` gives it another `form`."""

    def __init__(self, name: str, function: PolicyFunction, form: ActionForm = FORMS["discrete"]) -> None:
        super().__init__(name)
        self._function = function
        self._policy = OwnPolicy(function, name, form)

    def in_form(self, form: ActionForm) -> "LoadedFunction":
        """The same function, with its answers read as actions of that form."""
        twin = LoadedFunction(self.name, self._function, form)
        twin.inputs = self.inputs
        return twin

    def driver(self, settings: SimSettings, seed: int) -> Policy:
        return self._policy

    def _actions(self, observations: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        return self._policy.ask_each(observations, allowed.astype(np.int8))


def _from_live_worlds(who: str, observations: np.ndarray, ask: Callable[[Simulator, int], np.ndarray]) -> np.ndarray:
    """For each observation, what `ask` answers in the world that shows it."""
    rows = []
    for observation in observations:
        answers = [ask(simulator, world) for simulator, world in worlds_showing(observation)]
        if not answers:
            problem = f"{who} needs the scene, so give it the latest observation of a duecare environment"
            raise InputError(f"{problem} in this process, unchanged, or call `act(env)`", field="observation")
        if not all(np.array_equal(answer, answers[0]) for answer in answers):
            problem = f"several environments show this observation, and {who} differs between them"
            raise InputError(f"{problem}; close those that are not in use, or call `act(env)`", field="observation")
        rows.append(answers[0])
    return np.array(rows)


def _checked_observations(given: ArrayLike) -> np.ndarray:
    observations = _as_numbers(given, "observation").astype(np.float32)
    if observations.ndim not in (1, 2) or observations.shape[-1] != OBSERVATION_SIZE or not observations.size:
        expected = f"({OBSERVATION_SIZE},) or (n, {OBSERVATION_SIZE})"
        raise InputError(f"expected the shape {expected}, got {observations.shape}", field="observation")
    return observations


def _as_numbers(given: ArrayLike, field: str) -> np.ndarray:
    try:
        numbers = np.asarray(given)
    except (ValueError, TypeError, RuntimeError):
        numbers = np.array(None)
    if numbers.dtype.kind not in "biuf" or not np.isfinite(numbers).all():
        raise InputError("expected an array of finite numbers, as the environment gives it", field=field)
    return numbers


def _in_parts(work: Callable[..., np.ndarray], *tables: np.ndarray) -> np.ndarray:
    starts = range(0, len(tables[0]), _ROWS_AT_ONCE)
    return np.concatenate([work(*(table[start : start + _ROWS_AT_ONCE] for table in tables)) for start in starts])
