"""Several scenarios side by side, behind the arrays and methods of one simulator."""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from duecare.actions.mask import Mask
from duecare.actions.scene import Scene
from duecare.core.errors import InputError
from duecare.core.files import split_at_colon
from duecare.core.jit.records import Array
from duecare.envs.scenarios import SCENARIOS, check_scenario
from duecare.envs.scenes.source import is_inline
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator

Variants = Sequence[tuple[Mapping[str, str], float]]  # changes to the settings, each with its share of the worlds

_SHARED = ("episodes", "scenes", "masks", "observations")


def parse_mix(mix: str) -> dict[str, float]:
    """Each scenario's share of the worlds, from a text such as `exit`, `exit:3,merge` or `all,recordings/:2`."""
    weights: dict[str, float] = {}
    for part in [mix] if _is_whole(mix) else mix.split(","):
        pieces = (part, "") if _is_whole(part) else split_at_colon(part)
        name, weight = (piece.strip() for piece in pieces)
        if weight and not (weight.replace(".", "", 1).isdecimal() and float(weight) > 0):
            raise InputError(f"expected a positive weight after '{name}:', got {weight!r}", field="scenario")
        for scenario in SCENARIOS if name == "all" else [name]:
            check_scenario(scenario)
            weights[scenario] = float(weight or 1)
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def _is_whole(name: str) -> bool:
    """Whether its commas and colons are its own."""
    return is_inline(name) or os.path.exists(name)


def _split(worlds: slice, settings: SimSettings, variants: Variants) -> Iterator[tuple[SimSettings, slice]]:
    """The worlds that no variant takes keep the settings as they are."""
    shares = np.cumsum([0.0, *(share for _, share in variants)])
    ends = [*(worlds.start + np.round(shares * (worlds.stop - worlds.start)).astype(int)).tolist(), worlds.stop]
    for changes, (first, end) in zip([*(changes for changes, _ in variants), {}], pairwise(ends), strict=True):
        if first < end:
            yield settings.model_copy(update=changes), slice(first, end)


class Fleet:
    """`worlds` worlds, shared among the scenarios of `mix`; see `parse_mix`."""

    episodes: np.ndarray
    scenes: Array[Scene]
    masks: Array[Mask]
    observations: np.ndarray

    def __init__(self, mix: str, worlds: int, settings: SimSettings, variants: Variants = ()) -> None:
        shares = parse_mix(mix)
        if worlds < len(shares):
            raise InputError(f"{len(shares)} scenarios need as many worlds, got {worlds}", field="training.worlds")
        spare = np.round(np.cumsum(list(shares.values())) * (worlds - len(shares))).astype(int)
        ends = (spare + np.arange(1, len(shares) + 1)).tolist()
        self.settings = settings
        self.slices = dict(zip(shares, map(slice, [0, *ends], ends), strict=False))
        self._parts = [
            (Simulator(name, part.stop - part.start, varied), part)
            for name, whole in self.slices.items()
            for varied, part in _split(whole, settings, variants if name in SCENARIOS else ())
        ]
        for name in _SHARED:
            arrays = [getattr(simulator, name) for simulator, _ in self._parts]
            setattr(self, name, whole := np.concatenate(arrays, dtype=arrays[0].dtype))
            for simulator, part in self._parts:
                setattr(simulator, name, whole[part])

    def reset(self, world: int, seed: int) -> None:
        simulator, part = next(entry for entry in self._parts if world < entry[1].stop)
        simulator.reset(world - part.start, seed)

    def step(self, actions: np.ndarray, ticks: int) -> np.ndarray:
        return np.concatenate([simulator.step(actions[part], ticks) for simulator, part in self._parts])
