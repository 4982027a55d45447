"""A scene as a scenario. Its cases take turns, by seed, and all of them are checked before any is driven."""

import sys
from collections import defaultdict
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from duecare.core.errors import InputError
from duecare.core.inputs import note_input
from duecare.core.text import MB, read_text
from duecare.envs.scenarios.start import Scenario, Start
from duecare.envs.scenes.hazards import hazards
from duecare.envs.scenes.roads import read_lanes
from duecare.envs.scenes.source import is_inline
from duecare.envs.scenes.staging import stage
from duecare.envs.scenes.sweeps import Case, SceneText
from duecare.envs.settings import SimSettings
from duecare.envs.sim.state import EGO
from duecare.road.lane_map import LaneMap

_NAMED_CASES = 3
_SETTLED_BY = {  # the settings that a scene refuses, and what it has in their place
    "vehicles": "others",
    "density": "others",
    "lanes": "road.lanes",
    "duration": "seconds",
    "map": "road.map",
    "ego": "ego",
    "others": "driver",
}


def scene_scenario(name: str, settings: SimSettings) -> Scenario:
    """`name` is the path of a YAML file, or the JSON of a dict."""
    for setting, key in _SETTLED_BY.items():
        if getattr(settings, setting) != SimSettings.model_fields[setting].default:
            raise InputError(f"does not apply to a scene, which has its own `{key}`", field=setting)
    file = None if is_inline(name) else Path(name)
    text = _read(read_text(file, MB, lambda: "cp1252") if file else name, file)
    cases = text.cases
    if settings.traffic != "normal" and not any(one.driver == "idm" for case in cases for one in case.spec.others):
        raise InputError("applies to those with `driver: idm`, and the scene has none", field="traffic")
    lane_map, warnings = _map(text, cases[0].spec.road.map)
    starting = SimSettings(condition=settings.condition, rss=settings.rss)  # all that the checks depend on
    return _scenario(text, lane_map, warnings, starting)


@lru_cache(maxsize=8)
def _read(content: str, file: Path | None) -> SceneText:
    return SceneText(content, file)


def _map(text: SceneText, name: str | None) -> tuple[LaneMap | None, tuple[str, ...]]:
    if name is None:
        return None, ()
    path = (text.file.parent if text.file else Path()) / Path(name).expanduser()
    try:
        status = path.stat()
    except (OSError, ValueError):
        raise text.error(("road", "map"), f"there is no file {str(path)!r}") from None
    note_input(path)
    try:
        return read_lanes(path.absolute(), (status.st_mtime_ns, status.st_size))
    except InputError as error:
        raise text.error(("road", "map"), str(error)) from None


@lru_cache(maxsize=8)
def _scenario(text: SceneText, lane_map: LaneMap | None, of_map: tuple[str, ...], settings: SimSettings) -> Scenario:
    cases = text.cases
    warnings = dict.fromkeys(of_map)
    remarked = defaultdict(list)  # the names of the cases of which each thing is said
    builders = []
    random = np.random.default_rng(0)
    for case in cases:
        try:
            start, notes, remarks = stage(case.spec, lane_map, random, settings)
        except InputError as error:
            which = f" (in the case {case.name})" if case.values else ""
            raise text.error(tuple(str(error.field).split(".")), error.problem + which) from None
        in_danger, overlapping = hazards(start)
        warnings |= dict.fromkeys(notes)
        pairs = dict.fromkeys(map(tuple, in_danger.tolist()), "start in danger, from which RSS promises nothing")
        pairs |= dict.fromkeys(map(tuple, overlapping.tolist()), "start overlapping, which is a collision")
        for remark in (*(f"{_name(a)} and {_name(b)} {state}" for (a, b), state in pairs.items()), *remarks):
            remarked[remark].append(case.name)
        about: dict[str, object] = {
            "case": case.name,
            **case.values,
            "starts_in_danger": EGO in in_danger,
            "starts_overlapping": EGO in overlapping,
            "others_start_in_danger": bool((in_danger[:, 0] != EGO).any()),
        }
        builders.append(partial(_build, case, lane_map, about))
    warnings |= dict.fromkeys(_said_of(names, len(cases), remark) for remark, names in remarked.items())
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    count = 1 + len(cases[0].spec.others)
    swept = {field: tuple(dict.fromkeys(case.values[field] for case in cases)) for field in cases[0].values}
    capacity = partial(_capacity, count)
    return Scenario(tuple(builders), capacity, count, episodes=len(cases), warnings=tuple(warnings), swept=swept)


def _build(
    case: Case,
    lane_map: LaneMap | None,
    about: dict[str, object],
    random: np.random.Generator,
    settings: SimSettings,
    count: int,
) -> Start:
    return stage(case.spec, lane_map, random, settings).start._replace(about=about)


def _capacity(count: int, settings: SimSettings) -> int:
    return count


def _name(who: int) -> str:
    return "the ego" if who == EGO else f"others[{who - 1}]"


def _said_of(names: list[str], total: int, remark: str) -> str:
    if len(names) == total:
        return f"In {'this scene' if total == 1 else 'every case'}, {remark}."
    more = f"; and {len(names) - _NAMED_CASES} more" if len(names) > _NAMED_CASES else ""
    return f"In {len(names)} of {total} cases, {remark}: {'; '.join(names[:_NAMED_CASES])}{more}."
