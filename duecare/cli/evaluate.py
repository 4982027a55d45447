"""duecare evaluate"""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from duecare.cli.options import ConfigFile, Out, Overrides
from duecare.core.errors import InputError

if TYPE_CHECKING:
    from duecare.cli.config import Config
    from duecare.training.evaluation import Evaluation


def evaluate(
    scenario: Annotated[
        str,
        typer.Option(
            metavar="S",
            help="highway, exit, merge, two-way, junction, signal, roundabout, crossing, occlusion or parking.",
        ),
    ],
    policy: Annotated[str, typer.Option(metavar="P", help="planner, idm, random, or the DIR of a training run.")],
    out: Out,
    traffic: Annotated[
        str | None,
        typer.Option(metavar="T", help="normal (the default), worst (as harsh as RSS allows) or reckless (breaks it)."),
    ] = None,
    episodes: Annotated[int | None, typer.Option(metavar="N", help="How many episodes; 100 by default.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Picks the episodes; 0 by default.")] = None,
    no_shield: Annotated[bool, typer.Option("--no-shield", help="Drop the ego's RSS mask and enforcement.")] = False,
    tracks: Annotated[bool, typer.Option("--tracks", help="Also write every tick to tracks.parquet.")] = False,
    config: ConfigFile = None,
    overrides: Overrides = None,
) -> None:
    """Measure a policy's safety, success and comfort in simulated traffic.

    Example: duecare evaluate --scenario exit --policy planner --out out/planner
    """
    from duecare.cli.config import Config, read_config
    from duecare.core.settings import Key, build_settings

    given = read_config(config, overrides).model_dump()
    origins: dict[Key, tuple[str, int | None]] = {}
    for flag, section, name, value in (
        ("--traffic", "sim", "traffic", traffic),
        ("--no-shield", "sim", "shield", False if no_shield else None),
        ("--episodes", "evaluation", "episodes", episodes),
        ("--seed", "evaluation", "seed", seed),
    ):
        if value is not None:
            given[section][name], origins[section, name] = value, (flag, None)
    _, summary = run_evaluation(scenario, policy, out, build_settings(Config, given, origins), tracks)

    from duecare.reports.evaluate import verdict

    print(f"{verdict(summary)}\nReport: {out / 'report.html'}")


def run_evaluation(
    scenario: str, policy: str, out: Path, config: "Config", tracks: bool = False
) -> tuple["Evaluation", dict[str, Any]]:
    """Write summary.json, episodes.csv and report.html in `out`, and return the result with its summary."""
    check_writable(out)
    if (Path(policy) / "summary.json").is_file() and out.resolve() == Path(policy).resolve():
        raise InputError("would overwrite the training run's own summary; use another folder", file=out, field="--out")

    from duecare.core.files import write_json, write_text
    from duecare.models.loading import load_policy
    from duecare.reports.evaluate import write_report
    from duecare.training.evaluation import run_episodes, summarise
    from duecare.training.evaluation_episode import shown_episode, tracks_file

    driver = load_policy(policy, config.sim, config.evaluation.seed)
    with tracks_file(out / "tracks.parquet") if tracks else nullcontext() as on_tracks:
        result = run_episodes(
            scenario,
            driver,
            config.sim,
            config.evaluation.episode_seeds(),
            worlds=config.evaluation.worlds,
            on_tracks=on_tracks,
            title=f"Evaluating {policy}",
        )
    summary = summarise(result) | {"policy": policy, "settings": config.model_dump(include={"sim", "evaluation"})}
    write_json(out / "summary.json", summary)
    write_text(out / "episodes.csv", result.episodes.to_csv(index=False, lineterminator="\n"))
    write_report(summary, shown_episode(result), out / "report.html")
    return result, summary


def check_writable(out: Path) -> None:
    """Refuse a folder that cannot be written before the work, not after it."""
    nearest = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(f"{nearest} is not a folder that can be written", file=out, field="--out")
