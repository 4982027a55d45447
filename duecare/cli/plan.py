"""duecare plan"""

import math
from typing import Annotated

import typer

from duecare.core.errors import InputError

_CS = (1.0, 10.0, 100.0, 1000.0)


def plan(
    target: Annotated[
        str, typer.Option(metavar="RATE", help="Such as 1e-9/hour or 1e-6/frame. Without a unit, both are shown.")
    ] = "1e-9",
    subsystems: Annotated[int, typer.Option(metavar="N", min=1, max=100, help="How many vote.")] = 3,
    assume_c: Annotated[
        float | None, typer.Option(metavar="C", help="How much they fail together; by default 1 to 1000 are shown.")
    ] = None,
    hz: Annotated[float, typer.Option(metavar="F", help="Frames per second.")] = 10,
    burst: Annotated[int, typer.Option(metavar="N", min=1, help="Frames that an error may last.")] = 50,
) -> None:
    """Say how much driving it takes to show that a target is met, with and without fusion.

    Example: duecare plan --target 1e-9/hour --assume-c 100
    """
    from duecare.reports.plan import describe
    from duecare.validation.statistics.targets import parse_target

    for flag, value in (("--assume-c", assume_c), ("--hz", hz)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"expected a positive number, got {value:g}", field=flag)
    try:
        targets = [
            parse_target(text) for text in ([target] if "/" in target else [f"{target}/frame", f"{target}/hour"])
        ]
    except ValueError as error:
        raise InputError(str(error), field="--target") from None
    if any(each.unit == "hour" and each.rate >= 3600 * hz for each in targets):
        raise InputError(f"an hour has only {3600 * hz:g} frames", field="--target")
    print(describe(targets, subsystems, _CS if assume_c is None else [assume_c], hz, burst))
