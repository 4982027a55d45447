"""duecare export"""

from pathlib import Path
from typing import Annotated

import typer

from duecare.cli.options import Overwrite


def export(
    policy: Annotated[str, typer.Argument(metavar="POLICY", help="pretrained, or the DIR of a training run.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE.onnx", help="The file to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a trained policy as ONNX: observation and action_mask in, action and q_value out.

    Example: duecare export pretrained --out out/policy.onnx
    """
    from duecare.jobs.export import export

    export(policy, out, overwrite=overwrite)
    print(f"Wrote {out} ({out.stat().st_size / 1000:,.0f} kB). It holds the policy alone: the shield is not in it.")
