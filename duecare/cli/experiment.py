"""duecare experiment"""

from pathlib import Path
from typing import Annotated

import typer

from duecare.cli.options import ConfigFile, Overrides, Overwrite
from duecare.experiments import NAMES


def experiment(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(NAMES)}.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The report goes in DIR/NAME. Experiments share the runs in DIR/runs.")
    ],
    steps: Annotated[int, typer.Option(metavar="N", min=1, help="Decisions to train on, per run.")] = 200_000,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Runs of each way to train.")] = 3,
    episodes: Annotated[int, typer.Option(metavar="N", min=1, max=2**16, help="Episodes to measure on.")] = 200,
    policy: Annotated[str, typer.Option(metavar="P", help="For truck and sensing, which do not train.")] = "pretrained",
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="The MLflow store.  [default: DIR/mlflow.db]")
    ] = None,
    config: ConfigFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Put one of the paper's claims to the test.

    Example: duecare experiment shield --out out/experiments
    """
    from duecare.experiments.job import experiment
    from duecare.tracking.store import mlflow_hint

    finding, store = experiment(
        name,
        out,
        steps=steps,
        seeds=seeds,
        episodes=episodes,
        policy=policy,
        tracking_uri=tracking_uri,
        config=config,
        settings=overrides,
        overwrite=overwrite,
    )
    print(f"{finding.verdict}\nReport: {out / name / 'report.html'}\nMLflow: {mlflow_hint(store)}")
