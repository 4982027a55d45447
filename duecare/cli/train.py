"""duecare train"""

from typing import TYPE_CHECKING, Annotated, cast

import typer

from duecare.cli.options import ConfigFile, Out, Overrides, Overwrite, Ray, Sensing, Workers

if TYPE_CHECKING:
    from duecare.training.summaries import SweepSummary


def train(
    scenario: Annotated[
        str,
        typer.Option(
            metavar="S",
            help="Where to learn: exit, the path of a scene, recordings or a map, or a mix such as all,recordings/:2.",
        ),
    ],
    out: Out,
    minutes: Annotated[float | None, typer.Option(metavar="M", help="Wall-clock time to train.  [default: 2]")] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="Decisions to train on, instead of a time.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="With --steps, fixes the result.  [default: 0]")] = None,
    seeds: Annotated[str | None, typer.Option(metavar="A,B", help="One run for each, in DIR/run-1 and on.")] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="SECTION.KEY=A,B", help="One run for each value. May be repeated, for every combination."),
    ] = None,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="The MLflow store.  [default: DIR/mlflow.db]")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from DIR's last checkpoint. A budget counts from the run's start.")
    ] = False,
    sensing: Sensing = None,
    workers: Workers = None,
    ray: Ray = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Learn to drive under the shield, and compare the policy with IDM.

    \b
    Example:
      duecare train --scenario exit --minutes 2 --out out/exit
      duecare train --scenario exit --seeds 0,1 --sweep training.learning_rate=0.001,0.0003 --out out/sweep
    """
    from duecare.jobs.train import train

    result = train(
        scenario,
        out=out,
        minutes=minutes,
        steps=steps,
        seed=seed,
        seeds=seeds,
        sweep=sweep,
        tracking_uri=tracking_uri,
        resume=resume,
        sensing=sensing,
        workers=workers,
        ray=ray,
        config=config,
        settings=overrides,
        overwrite=overwrite,
    )

    from duecare.reports.sweep.report import verdict
    from duecare.tracking.store import mlflow_hint

    if "runs" in result:
        print(verdict(cast("SweepSummary", result)))
    else:
        learned, idm = (result["evaluation"]["policies"][name] for name in ("learned", "idm"))
        print(f"Trained for {result['steps']:,} steps in {result['seconds']:.0f} s.")
        seen = "episodes of the tasks that it trained on" if learned.get("replay") else "unseen simulated episodes"
        print(
            f"Return on {learned['episodes']} {seen}: "
            f"{learned['return_mean']:.2f}, against {idm['return_mean']:.2f} for IDM."
        )
    print(f"Report: {out / 'report.html'}\nMLflow: {mlflow_hint(result['tracking_uri'])}")
