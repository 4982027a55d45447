"""duecare.load_policy, and the ways in which a job may be given a policy."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from duecare.core.errors import InputError
from duecare.core.inputs import noting_inputs
from duecare.jobs.arguments import PathArgument, as_count, as_text, wrong_type
from duecare.jobs.output import WEIGHTS, disk_errors

if TYPE_CHECKING:
    from duecare.models.loaded import LoadedPolicy

RECORDED = "recorded"
PolicyArgument: TypeAlias = PathArgument | Callable[[np.ndarray, np.ndarray], object]
Policies: TypeAlias = PolicyArgument | Sequence[PolicyArgument] | Mapping[str, PolicyArgument]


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
    return LoadedFunction(policy_name(policy), policy) if callable(policy) else load_policy(policy)


def policy_name(policy: object) -> str:
    """What summaries call it."""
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
            advice = "; to name each, give a dict" if callable(policy) else ""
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
