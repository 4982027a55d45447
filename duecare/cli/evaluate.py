"""duecare evaluate"""

import os
import re
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from duecare.cli.options import ConfigFile, Out, Overrides, Ray, Workers
from duecare.core.errors import InputError
from duecare.core.inputs import noted_inputs, noting_inputs
from duecare.jobs.leftovers import without_leftovers
from duecare.jobs.output import check_writable, video_file

if TYPE_CHECKING:
    from duecare.evaluation.episodes import Evaluation
    from duecare.jobs.config import Config
    from duecare.models.policy import Policy


def evaluate(
    scenario: Annotated[
        str,
        typer.Option(
            metavar="S",
            help="highway, exit, merge, two-way, junction, signal, roundabout, crossing, occlusion, parking, "
            "or the path of a recording, a folder of recordings or a map.",
        ),
    ],
    policy: Annotated[
        list[str],
        typer.Option(
            metavar="P",
            help="planner, idm, random, pretrained, the DIR of a training run, module:function or file.py:function. "
            "Give several, with commas or by repeating the option, to compare the first with the others.",
        ),
    ],
    out: Out,
    traffic: Annotated[
        str | None,
        typer.Option(metavar="T", help="normal (the default), worst (as harsh as RSS allows) or reckless (breaks it)."),
    ] = None,
    episodes: Annotated[
        int | None, typer.Option(metavar="N", help="By default 100, or each task of a recording once.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Picks the episodes; 0 by default.")] = None,
    ego: Annotated[
        str | None,
        typer.Option(metavar="ID", help="In a recording, take this car's place, or that of `each` in turn."),
    ] = None,
    others: Annotated[
        str | None, typer.Option(metavar="HOW", help="In a recording, the others replay (the default) or react by idm.")
    ] = None,
    no_shield: Annotated[bool, typer.Option("--no-shield", help="Drop the ego's RSS mask and enforcement.")] = False,
    tracks: Annotated[bool, typer.Option("--tracks", help="Also write every tick to tracks.parquet.")] = False,
    video: Annotated[
        str | None,
        typer.Option(
            metavar="[gif|mp4|FILE]",
            help="Also film the episode that the report plays, by default as episode.gif. An MP4 needs ffmpeg.",
        ),
    ] = None,
    workers: Workers = None,
    ray: Ray = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Measure a policy's safety, success and comfort in simulated or recorded traffic.

    \b
    Example:
      duecare evaluate --scenario exit --policy planner,idm --out out/exit
      duecare evaluate --scenario junction --policy pretrained --video --out out/junction
      duecare evaluate --scenario path/to/commonroad --policy pretrained --out out/real
    """
    from duecare.core.parallel.workers import use_workers
    from duecare.jobs.config import read_config, with_flags

    flags = {
        "--traffic": ("sim.traffic", traffic),
        "--ego": ("sim.ego", ego),
        "--others": ("sim.others", others),
        "--no-shield": ("sim.shield", False if no_shield else None),
        "--episodes": ("evaluation.episodes", episodes),
        "--seed": ("evaluation.seed", seed),
    }
    settings = with_flags(read_config(config, overrides), flags)
    names = [name for listed in policy for name in split_policies(listed)]
    if ray and (tracks or any(":" in name and not os.path.isdir(name) for name in names)):
        raise InputError("--tracks and a function of your own run in this process alone", field="--ray")
    film = None if video is None else video_file(video, out)
    with use_workers(workers, ray):
        _, summary = run_evaluation(scenario, names, out, settings, tracks, film)

    from duecare.reports.evaluate.report import verdict

    print(f"{verdict(summary)}\nReport: {out / 'report.html'}")
    if film:
        print(f"Video: {film}")


class EvaluateCommand(TyperCommand):
    """Typer has no option whose value may be left out."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        pairs = zip(args, [*args[1:], "-"], strict=False)
        bare = ["--video=gif" if word == "--video" and after.startswith("-") else word for word, after in pairs]
        return super().parse_args(ctx, bare)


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


def run_evaluation(
    scenario: str, policies: Sequence[str], out: Path, config: "Config", tracks: bool = False, video: Path | None = None
) -> tuple["Evaluation", dict[str, Any]]:
    """Write the first policy's files in `out` and each other's in a folder there. Returns the first's result."""
    first, *others = policies
    folders = {first: out} | {name: out / _folder_name(place, name) for place, name in enumerate(others, 2)}
    _check_folders(policies, list(folders.values()))

    from duecare.evaluation.comparison import compare
    from duecare.models.loading import load_policy_or_function

    if video:
        from duecare.reports.viewer.video import check_video

        check_video(video)
        check_writable(video.parent)
    with noting_inputs(noted_inputs()), without_leftovers(out):
        drivers = {name: load_policy_or_function(name, config.sim, config.evaluation.seed) for name in policies}
        results = {name: _drive(scenario, name, drivers[name], folders[name], config, tracks) for name in policies}
        for name in others:
            _write(results[name], drivers[name], {"policy": name}, folders[name], config)
        about: dict[str, Any] = {"policy": first}
        if others:
            reports = {name: f"{folders[name].name}/report.html" for name in others}
            about |= {"comparison": compare(results), "reports": reports}
        return results[first], _write(results[first], drivers[first], about, out, config, video)


def _folder_name(place: int, policy: str) -> str:
    return f"{place}-" + re.sub(r"[^\w-]+", "-", Path(policy).name, flags=re.ASCII)[-40:]


def _check_folders(policies: Sequence[str], folders: Sequence[Path]) -> None:
    for name in policies:
        if policies.count(name) > 1:
            raise InputError(f"{name!r} is given twice", field="policy")
    runs = {Path(name).resolve() for name in policies if os.path.isfile(Path(name) / "summary.json")}
    for folder in folders:
        check_writable(folder)
        if folder.resolve() in runs:
            problem = "would overwrite the training run's own summary; use another folder"
            raise InputError(problem, file=folder, field="--out")


def _drive(scenario: str, name: str, driver: "Policy", out: Path, config: "Config", tracks: bool) -> "Evaluation":
    from duecare.envs.scenarios import find_scenario
    from duecare.evaluation.episodes import run_episodes
    from duecare.evaluation.tracks import tracks_file

    with tracks_file(out / "tracks.parquet") if tracks else nullcontext() as on_tracks:
        return run_episodes(
            scenario,
            driver,
            config.sim,
            config.evaluation.episode_seeds(find_scenario(scenario, config.sim).episodes),
            worlds=config.evaluation.worlds,
            on_tracks=on_tracks,
            title=f"Evaluating {name}",
        )


def _write(
    result: "Evaluation",
    driver: "Policy",
    about: dict[str, Any],
    out: Path,
    config: "Config",
    video: Path | None = None,
) -> dict[str, Any]:
    from duecare.core.files import write_json
    from duecare.evaluation.episodes import summarise
    from duecare.evaluation.shown_episode import shown_episode
    from duecare.reports.evaluate.report import write_report
    from duecare.reports.spreadsheet import write_csv
    from duecare.reports.viewer.driving import driving_clip
    from duecare.reports.viewer.video import write_video

    summary = summarise(result) | about | {"settings": config.model_dump(include={"sim", "evaluation"})}
    write_json(out / "summary.json", summary)
    write_csv(out / "episodes.csv", result.episodes)
    clip = driving_clip(episode := shown_episode(result, driver))
    write_report(summary, result.episodes, episode, clip, out / "report.html")
    if video:
        write_video(clip, video)
    return summary
