"""duecare.evaluate"""

import os
import re
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from duecare.core.errors import InputError
from duecare.core.inputs import noted_inputs, noting_inputs
from duecare.envs.scenes.source import ScenarioArgument, is_scene, scenario_text, scenario_title
from duecare.jobs.arguments import PathArgument, as_flag, as_path, as_text, optional_text
from duecare.jobs.config import Config, listed_overrides
from duecare.jobs.evaluation_run import log_run
from duecare.jobs.leftovers import without_leftovers
from duecare.jobs.output import VIDEOS, check_writable, claim, refuse_files, spare_training_runs, video_file
from duecare.jobs.policies import Policies, PolicyArgument, as_evaluated, by_name, model_of, policy_name
from duecare.jobs.result import REPORT, Result, Written, add_file, add_folder, result_of, write_files
from duecare.jobs.running import configured, working
from duecare.tracking.tracker import Tracker, tracked

if TYPE_CHECKING:
    from duecare.evaluation.episodes import Evaluation
    from duecare.evaluation.shown_episode import ShownEpisode
    from duecare.evaluation.solutions import Solution
    from duecare.evaluation.summaries import EvaluationSummary
    from duecare.models.policy import Policy
    from duecare.reports.viewer.clip import Clip

TRACKS = "tracks.parquet"
_ONLY_PROBLEMS = "solutions are written for CommonRoad's planning problems"
_EXCERPT = 150  # frames that are played of each of the worst episodes but the first


def evaluate(
    policy: Policies,
    scenario: ScenarioArgument,
    *,
    episodes: int | None = None,
    seed: int | None = None,
    traffic: str | None = None,
    ego: str | int | None = None,
    others: str | None = None,
    map: PathArgument | None = None,
    actions: str | None = None,
    ticks_per_step: int | None = None,
    sensing: PathArgument | None = None,
    no_shield: bool = False,
    tracks: bool = False,
    solutions: bool = False,
    video: bool | PathArgument | None = None,
    tracking_uri: str | None = None,
    workers: int | None = None,
    ray: str | None = None,
    config: PathArgument | None = None,
    out: PathArgument | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Result:
    """Measure a policy's safety, success and comfort over seeded episodes, in simulated or recorded traffic.

    `policy` is a function `(observation, action_mask) -> action`, a Stable-Baselines3 model, a loaded policy, or what
    `--policy` takes. A list of them, or a dict by name, compares the first with the others. `actions` and
    `ticks_per_step` are as in `gym.make`. The keywords are the flags of `duecare evaluate`.
    `settings={"evaluation.worlds": 8}` takes any setting, and those of `sim` are also keywords, as in `vehicles=20`.

    The result's tables are `episodes`, `left_out` if any task was, and `tracks` if asked for. The second policy's are
    `2-NAME/episodes` and so on.
    """
    policies = by_name(policy)
    uri = optional_text(tracking_uri, "tracking_uri")
    scenario = scenario_text(scenario)
    tracks = as_flag(tracks, "tracks")
    solutions = as_flag(solutions, "solutions")
    folder = None if out is None else claim(out, overwrite)
    film = _film(video, folder, overwrite)
    overrides = listed_overrides(settings.pop("settings", None))
    overrides += listed_overrides({f"sim.{name}": value for name, value in settings.items()})
    flags = {
        "--traffic": ("sim.traffic", traffic),
        "--ego": ("sim.ego", ego),
        "--others": ("sim.others", others),
        "--map": ("sim.map", None if map is None else str(as_path(map, "map"))),
        "--sensing": ("sim.sensing", None if sensing is None else as_text(sensing, "sensing")),
        "--no-shield": ("sim.shield", False if as_flag(no_shield, "no_shield") else None),
        "--episodes": ("evaluation.episodes", episodes),
        "--actions": ("evaluation.actions", actions),
        "--ticks-per-step": ("evaluation.ticks_per_step", ticks_per_step),
        "--seed": ("evaluation.seed", seed),
    }
    with configured(config, overrides, flags) as given:
        if ray and (tracks or any(_is_own_function(one) for one in policies.values())):
            raise InputError("--tracks and a function of your own run in this process alone", field="--ray")
        with (
            working(workers, ray),
            tracked(uri, f"evaluate {next(iter(policies))} on {scenario_title(scenario)}") as tracker,
        ):
            return run_evaluation(scenario, policies, given, folder, tracks, film, solutions, tracker)[1]


def run_evaluation(
    scenario: str,
    policies: Mapping[str, PolicyArgument],
    config: Config,
    out: Path | None = None,
    tracks: bool = False,
    video: Path | None = None,
    solutions: bool = False,
    tracker: Tracker | None = None,
) -> tuple["Evaluation", Result]:
    """The first policy's episodes, and the result. That is written in `out`, with each other policy in a folder."""
    first, *others = policies
    folders = {first: ""} | {name: _folder_name(place, name) for place, name in enumerate(others, 2)}
    for folder in [out / name for name in folders.values()] if out else []:
        check_writable(folder)
        spare_training_runs(folder, [policy_name(policy) for policy in policies.values()])

    from duecare.evaluation.comparison import compare
    from duecare.evaluation.recorded_driver import LoadedRecordedDriver, check_recorded_driver

    with noting_inputs(noted_inputs()) as inputs, without_leftovers(out) if out else nullcontext():
        if config.evaluation.actions not in (None, "discrete") and not any(map(_is_own_function, policies.values())):
            raise InputError("applies to a function or a model of your own, and none is given", field="--actions")
        evaluated = {name: as_evaluated(policy, config.evaluation) for name, policy in policies.items()}
        loaded = {name: one.policy for name, one in evaluated.items()}
        if any(isinstance(policy, LoadedRecordedDriver) for policy in loaded.values()):
            check_recorded_driver(scenario, config.sim, config.evaluation.episode_seeds()[0])
        if solutions and (config.sim.ego is not None or not os.path.exists(scenario) or is_scene(scenario)):
            raise InputError(f"{_ONLY_PROBLEMS}; give its files as the scenario, and no --ego", field="--solutions")
        runs = {}
        for name, policy in loaded.items():
            inputs.update(policy.inputs)
            driver = policy.driver(config.sim, config.evaluation.seed)
            store = _Tracks(out / folders[name] / TRACKS if out else None) if tracks else None
            runs[name] = _drive(scenario, name, driver, evaluated[name].ticks, config, store)
            runs[name].summary["warnings"] += evaluated[name].warnings
            if solutions:
                runs[name].keep_solutions()
        if others:
            runs[first].summary["comparison"] = compare({name: run.evaluation for name, run in runs.items()})
            runs[first].summary["reports"] = {name: f"{folders[name]}/{REPORT}" for name in others}
        result = runs[first].result()
        for name in others:
            add_folder(result, folders[name], runs[name].result())
        if video:
            add_file(result, str(video), runs[first].write_video)
        if tracker:
            result.update(run_id=tracker.run_id, tracking_uri=tracker.uri)
        if out:
            write_files(result, out)
        if tracker:
            log_run(tracker, result, loaded, folders, out)
    return runs[first].evaluation, result


class _Tracks:
    """One policy's tracks. They go to `file` as each episode ends, or stay in memory if there is none."""

    def __init__(self, file: Path | None) -> None:
        self.file = file
        self.episodes: list[pd.DataFrame] = []

    def add_to(self, result: Result) -> None:
        if self.file:
            copy = Written(self.file)
            add_file(result, TRACKS, copy.write, lambda: _as_simulated(pd.read_parquet(copy.unchanged())))
        else:
            add_file(result, TRACKS, self._write, lambda: _as_simulated(pd.concat(self.episodes, ignore_index=True)))

    def _write(self, path: Path) -> None:
        from duecare.evaluation.tracks import tracks_file

        with tracks_file(path) as append:
            for episode in self.episodes:
                append(episode)


def _as_simulated(tracks: pd.DataFrame) -> pd.DataFrame:
    """So that an audit of the table says so, as one of the file does."""
    tracks.attrs["simulated"] = True
    return tracks


@dataclass
class _Run:
    """What one policy did. The episode that is shown is driven again only when a report or a video is asked for."""

    driver: "Policy"
    evaluation: "Evaluation"
    summary: "EvaluationSummary"
    tracks: _Tracks | None
    solutions: Mapping[str, "Solution"] = field(default_factory=dict)  # by file name

    def keep_solutions(self) -> None:
        from duecare.evaluation.solutions import by_file_name

        self.solutions = by_file_name(self.evaluation.solutions)
        if not self.solutions:
            self.summary["warnings"].append(f"No solution file was written: {_ONLY_PROBLEMS}, and none was driven.")
        elif self.evaluation.settings.others != "replay":
            self.summary["warnings"].append("The others reacted, so a solution may collide with them as recorded.")

    def result(self) -> Result:
        tables = {"episodes": self.evaluation.episodes}
        if self.evaluation.left_out:
            tables["left_out"] = pd.DataFrame(self.evaluation.left_out, columns=["task", "reason"])
        result = result_of(self.summary, self._write_report, **tables)
        for name, solution in self.solutions.items():
            add_file(result, f"solutions/{name}", solution.write)
        if self.tracks:
            self.tracks.add_to(result)
        return result

    def write_video(self, path: Path) -> None:
        from duecare.reports.viewer.video import write_video

        write_video(self._shown[1], path)

    def _write_report(self, path: Path) -> None:
        from duecare.evaluation.shown_episode import shown_episode
        from duecare.reports.evaluate.report import write_report
        from duecare.reports.viewer.driving import driving_clip

        played = [self._shown]
        for place, setback in enumerate(self.evaluation.worst[1:], 1):
            row = self.evaluation.episodes.iloc[setback.row]
            if row["collided"] or not row["success"] or not row["score"]:
                episode = shown_episode(self.evaluation, self.driver, place)
                played.append((episode, driving_clip(episode, _EXCERPT)))
        write_report(self.summary, self.evaluation, played, path)

    @cached_property
    def _shown(self) -> tuple["ShownEpisode", "Clip"]:
        from duecare.evaluation.shown_episode import shown_episode
        from duecare.reports.viewer.driving import driving_clip

        episode = shown_episode(self.evaluation, self.driver)
        return episode, driving_clip(episode)


def _drive(scenario: str, name: str, driver: "Policy", ticks: int, config: Config, tracks: _Tracks | None) -> _Run:
    from duecare.envs.scenarios import find_scenario
    from duecare.evaluation.episodes import run_episodes, summarise
    from duecare.evaluation.tracks import tracks_file

    seeds = config.evaluation.episode_seeds(find_scenario(scenario, config.sim).episodes)
    drive = partial(run_episodes, scenario, driver, config.sim, seeds, ticks, worlds=config.evaluation.worlds)
    drive = partial(drive, title=f"Evaluating {name}", scored=True)
    if tracks and tracks.file:
        with tracks_file(tracks.file) as append:
            evaluation = drive(on_tracks=append)
    else:
        evaluation = drive(on_tracks=tracks.episodes.append if tracks else None)
    summary = summarise(evaluation)
    summary["policy"] = name
    summary["settings"] = config.model_dump(include={"sim", "evaluation"}) | {"sim": evaluation.settings.model_dump()}
    return _Run(driver, evaluation, summary, tracks)


def _film(video: bool | PathArgument | None, out: Path | None, overwrite: bool) -> Path | None:
    """A name within the result's folder, or the absolute path of the file that was asked for."""
    if video is None or video is False:
        return None
    asked = "gif" if video is True else str(as_path(video, "video", "True, gif, mp4 or the name of a file"))
    file = video_file(asked, out or Path())
    in_folder = asked.lower() in VIDEOS
    if out or not in_folder:
        refuse_files([] if overwrite else [file])
        check_writable(file.parent)

    from duecare.reports.viewer.video import check_video

    check_video(file)
    return Path(file.name) if in_folder else file.absolute()


def _is_own_function(policy: PolicyArgument) -> bool:
    from duecare.models.loaded import LoadedFunction, LoadedPolicy
    from duecare.models.loading import names_function

    if isinstance(policy, LoadedPolicy):
        return isinstance(policy, LoadedFunction)
    return callable(policy) or model_of(policy) is not None or names_function(policy_name(policy))


def _folder_name(place: int, policy: str) -> str:
    return f"{place}-" + re.sub(r"[^\w-]+", "-", Path(policy).name, flags=re.ASCII)[-40:]
