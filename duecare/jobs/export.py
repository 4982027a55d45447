"""A trained policy as ONNX."""

from pathlib import Path

from duecare.core.errors import InputError
from duecare.jobs.output import check_writable, refuse_files


def export(policy: str, out: Path, *, overwrite: bool) -> None:
    """`policy` is pretrained, or the folder of a training run."""
    if out.suffix != ".onnx" or out.is_dir():
        raise InputError("expected the name of a file that ends in .onnx", file=out, field="--out")
    if not overwrite:
        refuse_files([out])
    check_writable(out.parent)

    from duecare.models.loading import load_trained

    network = load_trained(policy)

    from duecare.models.qnet.export import export_onnx

    export_onnx(network, out)
