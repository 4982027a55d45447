import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public reference data, which the project may not redistribute."""
    folder = Path(os.environ.get("DUECARE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no reference data: set DUECARE_TEST_DATA")
    return folder
