"""duecare export"""

from pathlib import Path
from typing import Annotated

import typer

from duecare.core.errors import InputError
from duecare.jobs.output import check_writable


def export(
    policy: Annotated[str, typer.Argument(metavar="POLICY", help="pretrained, or the DIR of a training run.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE.onnx", help="The file to write.")],
) -> None:
    """Write a trained policy as ONNX: observation and action_mask in, action and q_value out.

    Example: duecare export pretrained --out out/policy.onnx
    """
    if out.suffix != ".onnx" or out.is_dir():
        raise InputError("expected the name of a file that ends in .onnx", file=out, field="--out")
    check_writable(out.parent)

    from duecare.models.loading import load_trained

    network = load_trained(policy)

    from duecare.models.qnet.export import export_onnx

    export_onnx(network, out)
    print(f"Wrote {out} ({out.stat().st_size / 1000:,.0f} kB). It holds the policy alone: the shield is not in it.")
