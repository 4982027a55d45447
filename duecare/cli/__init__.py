"""Flags in, one call to a job, a few lines out. Commands import their job lazily, so that --help is quick."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from duecare.cli import (
    audit,
    bridge,
    campaign,
    demo,
    evaluate,
    experiment,
    export,
    maps,
    merge,
    plan,
    settings,
    simulate_log,
    train,
    validate,
)
from duecare.core.errors import InputError
from duecare.core.terminal import hide_library_warnings, tolerate_any_encoding
from duecare.core.version import __version__

__all__: list[str] = []

app = typer.Typer(
    help="Train a driving policy under an RSS shield, evaluate it, validate sensors, and audit recorded traffic.",
    epilog="Example: duecare demo --out out/demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    train.train,
    evaluate.evaluate,
    campaign.campaign,
    bridge.bridge,
    experiment.experiment,
    export.export,
    validate.validate,
    merge.merge,
    simulate_log.simulate_log,
    audit.audit,
    plan.plan,
    settings.settings,
):
    parser = evaluate.EvaluateCommand if command.__name__ == "evaluate" else None
    app.command(cls=parser, short_help=(command.__doc__ or "").partition("\n")[0])(command)  # else it is cut off
app.add_typer(maps.app, name="map", short_help=maps.app.info.help)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"duecare {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """The callback of each option does its work."""


def main() -> None:
    atexit.register(gc.freeze)  # or Python spends most of a second on collecting the libraries as it leaves
    tolerate_any_encoding()
    hide_library_warnings()
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:  # a full disk, mostly
        print(f"error: {InputError(error.strerror or str(error), file=error.filename)}", file=sys.stderr)
        sys.exit(2)
