import gc
import os
from pathlib import Path

import pytest

# Idle threads of torch and NumPy would spin on cores that other tests need.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
# Importing and compiling make millions of objects that last, which the collector would go through again and again.
gc.set_threshold(50_000, 20, 20)

# One worker compiles the simulator while the others take tests that do without it. The long files come next, so that
# no worker is left alone with one at the end.
_FIRST = (
    "envs/traffic/test_junctions.py",
    "datasets",
    "rss",
    "validation",
    "auditing",
    "cli",
    "docs",
    "experiments",
    "reports",
)
# These write many reports and look at no chart. Drawing one takes a second, and other tests draw every kind.
_WITHOUT_CHARTS = ("test_interruptions", "test_output", "test_ray", "test_train", "test_validate")


def pytest_collection_modifyitems(items):
    def turn(item):
        return next((at for at, part in enumerate(_FIRST) if item.nodeid.startswith(f"tests/{part}")), len(_FIRST))

    items.sort(key=turn)


@pytest.fixture(scope="module", autouse=True)
def blank_charts(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name == "jobs" or (
            request.path.parent.name == "cli" and request.path.stem in _WITHOUT_CHARTS
        ):
            patch.setattr("matplotlib.figure.Figure.savefig", lambda _, file, **options: file.write("<svg></svg>"))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public reference data, which the project may not redistribute."""
    folder = Path(os.environ.get("DUECARE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no reference data: set DUECARE_TEST_DATA")
    return folder
