"""duecare evaluate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer.core import TyperCommand

from duecare.cli.options import ConfigFile, Out, Overrides, Overwrite, Ray, Sensing, Workers
from duecare.jobs.output import video_file

if TYPE_CHECKING:
    from duecare.evaluation.summaries import EvaluationSummary


def evaluate(
    scenario: Annotated[
        str,
        typer.Option(
            metavar="S",
            help="highway, exit, merge, two-way, junction, signal, roundabout, crossing, occlusion, parking, town, "
            "or the path of a scene in YAML, a recording, a folder of recordings or a map.",
        ),
    ],
    policy: Annotated[
        list[str],
        typer.Option(
            metavar="P",
            help="planner, idm, random, pretrained, the DIR of a training run, module:function or file.py:function; "
            "in a recording also `recorded`, the driver whose place the ego takes. "
            "Give several, with commas or by repeating the option, to compare the first with the others.",
        ),
    ],
    out: Out,
    traffic: Annotated[
        str | None,
        typer.Option(metavar="T", help="normal (the default), worst (as harsh as RSS allows) or reckless (breaks it)."),
    ] = None,
    episodes: Annotated[
        int | None, typer.Option(metavar="N", help="By default 100, or each task or case once.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Picks the episodes; 0 by default.")] = None,
    ego: Annotated[
        str | None,
        typer.Option(metavar="ID", help="In a recording, take this car's place, or that of `each` in turn."),
    ] = None,
    others: Annotated[
        str | None, typer.Option(metavar="HOW", help="In a recording, the others replay (the default) or react by idm.")
    ] = None,
    map_file: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="The map of a recording, in place of its own or where it has none."),
    ] = None,
    actions: Annotated[
        str | None,
        typer.Option(metavar="FORM", help="What your function returns: discrete (the default), factored, continuous."),
    ] = None,
    ticks_per_step: Annotated[
        int | None, typer.Option(metavar="N", help="Ticks of 0.1 s for which each action is held; 1 by default.")
    ] = None,
    no_shield: Annotated[bool, typer.Option("--no-shield", help="Drop the ego's RSS mask and enforcement.")] = False,
    tracks: Annotated[bool, typer.Option("--tracks", help="Also write every tick to tracks.parquet.")] = False,
    solutions: Annotated[
        bool, typer.Option("--solutions", help="Also write a CommonRoad solution for each planning problem.")
    ] = False,
    video: Annotated[
        str | None,
        typer.Option(
            metavar="[gif|mp4|FILE]",
            help="Also film the episode that the report plays, by default as episode.gif. An MP4 needs ffmpeg.",
        ),
    ] = None,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="Log the run to this MLflow store, such as sqlite:///mlflow.db.")
    ] = None,
    sensing: Sensing = None,
    workers: Workers = None,
    ray: Ray = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure a policy's safety, success and comfort in simulated or recorded traffic.

    \b
    Example:
      duecare evaluate --scenario exit --policy planner,idm --out out/exit
      duecare evaluate --scenario junction --policy pretrained --video --out out/junction
      duecare evaluate --scenario configs/scenes/cut-in.yaml --policy planner --out out/cut-in
      duecare evaluate --scenario path/to/commonroad --policy pretrained --out out/real
      duecare evaluate --scenario path/to/argoverse --ego each --policy planner,recorded --out out/town
    """
    from duecare.jobs.evaluate import evaluate

    result = evaluate(
        policy,
        scenario,
        episodes=episodes,
        seed=seed,
        traffic=traffic,
        ego=ego,
        others=others,
        map=map_file,
        actions=actions,
        ticks_per_step=ticks_per_step,
        no_shield=no_shield,
        tracks=tracks,
        solutions=solutions,
        video=video,
        tracking_uri=tracking_uri,
        sensing=sensing,
        workers=workers,
        ray=ray,
        out=out,
        config=config,
        settings=overrides,
        overwrite=overwrite,
    )

    from duecare.reports.evaluate.report import score_table, verdict
    from duecare.tracking.store import mlflow_hint

    print(verdict(cast("EvaluationSummary", result)))
    print(score_table(cast("EvaluationSummary", result)))
    print(f"Report: {out / 'report.html'}")
    if tracking_uri:
        print(f"MLflow: {mlflow_hint(result['tracking_uri'])}")
    if solutions and (out / "solutions").is_dir():
        print(f"Solutions: {out / 'solutions'}")
    if video:
        print(f"Video: {video_file(video, out)}")


class EvaluateCommand(TyperCommand):
    """Typer has no option whose value may be left out."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        pairs = zip(args, [*args[1:], "-"], strict=False)
        bare = ["--video=gif" if word == "--video" and after.startswith("-") else word for word, after in pairs]
        return super().parse_args(ctx, bare)
