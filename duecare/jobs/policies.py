"""duecare.load_policy, and the ways in which a job may be given a policy."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from duecare.core.errors import InputError
from duecare.core.inputs import noting_inputs
from duecare.jobs.arguments import PathArgument, as_count, as_text, wrong_type
from duecare.jobs.output import WEIGHTS, disk_errors

if TYPE_CHECKING:
    from duecare.evaluation.settings import EvaluationSettings
    from duecare.models.loaded import LoadedPolicy

RECORDED = "recorded"


class Model(Protocol):
    """One of Stable-Baselines3's."""

    def predict(self, observation: np.ndarray) -> object: ...


PolicyArgument: TypeAlias = PathArgument | Callable[[np.ndarray, np.ndarray], object] | Model
Policies: TypeAlias = PolicyArgument | Sequence[PolicyArgument] | Mapping[str, PolicyArgument]


class Evaluated(NamedTuple):
    """A policy, and how it is to be driven."""

    policy: "LoadedPolicy"
    ticks: int  # between decisions
    warnings: tuple[str, ...] = ()


def load_policy(policy: PathArgument, *, seed: int = 0) -> "LoadedPolicy":
    """A policy to call as `policy(observation, action_mask)`, or to give to `evaluate`.

    `policy` is planner, idm, random, pretrained, the folder of a training run, module:function or file.py:function.
    A network and the planner also have `q_values(observation)`. `seed` fixes what `random` answers when it is called.
    """
    name = as_text(policy, "policy")
    seed = as_count(seed, "seed", least=0)

    from duecare.models.loading import load_callable

    with disk_errors(), noting_inputs() as read:
        loaded = load_callable(name, seed)
    loaded.inputs = dict(read)
    return loaded


def as_loaded(policy: PolicyArgument) -> "LoadedPolicy":
    from duecare.models.loaded import LoadedFunction, LoadedPolicy

    if isinstance(policy, LoadedPolicy):
        return policy
    if policy == RECORDED and not os.path.isfile(os.path.join(RECORDED, WEIGHTS)):  # a training run may have that name
        from duecare.evaluation.recorded_driver import LoadedRecordedDriver

        return LoadedRecordedDriver(RECORDED)
    return LoadedFunction(policy_name(policy), policy) if callable(policy) else load_policy(policy_name(policy))


def as_evaluated(policy: PolicyArgument, settings: "EvaluationSettings") -> Evaluated:
    """A Stable-Baselines3 model says what its actions are and, while it has its environment, how often it decides."""
    from duecare.envs.action_forms import action_form
    from duecare.envs.gym_env import TICKS_PER_STEP
    from duecare.models.loaded import LoadedFunction
    from duecare.models.sb3_policy import Sb3Policy

    name = policy_name(policy)
    if (model := model_of(policy)) is None:
        loaded = as_loaded(policy)
        if settings.actions and isinstance(loaded, LoadedFunction):
            loaded = loaded.in_form(action_form(settings.actions))
        return Evaluated(loaded, settings.ticks_per_step or 1)
    function = Sb3Policy(model)
    if settings.actions not in (None, function.form.name):
        raise InputError(f"{name} has {function.form.name} actions, not {settings.actions} ones", field="actions")
    loaded = LoadedFunction(name, function, function.form)
    if ticks := settings.ticks_per_step or function.ticks_per_step:
        return Evaluated(loaded, ticks)
    warning = (
        f"{name} does not say how often it decided in training. It decides every {TICKS_PER_STEP} ticks here, "
        "as in an environment by default; set `ticks_per_step` to say so, or to change it."
    )
    return Evaluated(loaded, TICKS_PER_STEP, (warning,))


def model_of(policy: object) -> Any:
    """The Stable-Baselines3 model, if `policy` is one or is its `predict`. Otherwise None."""
    model = getattr(policy, "__self__", None) if getattr(policy, "__name__", "") == "predict" else policy
    return model if all(hasattr(model, name) for name in ("predict", "action_space", "observation_space")) else None


def policy_name(policy: object) -> str:
    """What summaries call it."""
    if (model := model_of(policy)) is not None:
        return type(model).__name__
    if not callable(policy):
        return as_text(policy, "policy", "a function, a loaded policy, a name or a path")

    from duecare.models.loaded import LoadedPolicy

    return policy.name if isinstance(policy, LoadedPolicy) else getattr(policy, "__name__", type(policy).__name__)


def by_name(policies: Policies) -> dict[str, PolicyArgument]:
    """In the order given. A text may list several, with commas."""
    pairs: list[tuple[str, PolicyArgument]] = []
    if isinstance(policies, Mapping):
        for name, policy in policies.items():
            policy_name(policy)  # refuses what is no policy
            pairs.append((as_text(name, "policy", "a name for each policy"), policy))
    else:
        given: list[Any] = list(policies) if isinstance(policies, list | tuple) else [policies]
        for one in given:
            listed = split_policies(one) if isinstance(one, str) else [one]
            pairs += [(policy_name(policy), policy) for policy in listed]
    if not pairs:
        raise wrong_type(policies, "at least one policy", "policy")
    names = [name for name, _ in pairs]
    for name, policy in pairs:
        if names.count(name) > 1:
            advice = "; to name each, give a dict" if callable(policy) or model_of(policy) else ""
            raise InputError(f"{name!r} is given twice{advice}", field="policy")
    return dict(pairs)


def split_policies(listed: str) -> list[str]:
    """Split at the commas that are not part of the path of an existing folder or Python file."""
    pieces = listed.split(",")
    names = []
    while pieces:
        size = next((size for size in range(len(pieces), 1, -1) if _is_path(",".join(pieces[:size]))), 1)
        names.append(",".join(pieces[:size]))
        del pieces[:size]
    return [name if _is_path(name) else name.strip() for name in names]


def _is_path(name: str) -> bool:
    file, _, function = name.rpartition(":")
    return os.path.isdir(name) or (os.path.isfile(file) and "," not in function)
