"""Copied into each logged model as its loader. It uses the installed duecare, or else the copy that lies beside it."""

import atexit
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path


def _load_pyfunc(path: str) -> object:
    if find_spec("duecare") is None:
        folder = tempfile.mkdtemp(prefix="duecare-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        shutil.unpack_archive(Path(__file__).with_name("duecare.zip"), folder)
        sys.path.append(folder)

    from duecare.models import mlflow_model

    return mlflow_model._load_pyfunc(path)
