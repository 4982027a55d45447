import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from duecare.core.errors import InputError
from duecare.tracking.store import is_gone, resolve_uri
from duecare.tracking.tracker import Tracker, tracked


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A new store in a folder whose name looks escaped, and the files that were open when it got its name."""
    folder = tmp_path_factory.mktemp("store") / "100% a%20b"
    replace, held = Path.replace, []

    def watched(path, target):
        held.extend(os.path.realpath(link) for link in Path("/proc/self/fd").glob("*"))
        return replace(path, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        patch.setattr(Path, "replace", watched)
        return folder, Tracker(resolve_uri(None, folder)), held


def test_a_percent_sign_in_the_folder_is_taken_as_it_is(made):
    folder, tracker, _ = made
    with tracker.running():
        tracker.log_file(Path(__file__))
    assert list(folder.parent.iterdir()) == [folder] and not is_gone(tracker.uri)
    assert resolve_uri(tracker.uri, Path()) == tracker.uri
    assert len(list((folder / "mlartifacts").rglob("test_store.py"))) == 1


def test_a_new_database_is_closed_before_it_is_renamed(made):
    assert not [name for name in made[2] if name.startswith(str(made[0])) and name.endswith(".db")]


@pytest.mark.parametrize("address", ["runs.db?timeout=30", "file:runs.db?mode=rwc&uri=true"])
def test_a_query_is_no_part_of_the_files_name(made, address, tmp_path, monkeypatch):
    shutil.copy(made[0] / "mlflow.db", tmp_path / "runs.db")
    monkeypatch.chdir(tmp_path)
    with tracked(f"sqlite:///{address}", "query") as tracker:
        assert tracker.client.get_run(made[1].run_id)
    assert tracker.uri.endswith(f"{tmp_path}/{address.removeprefix('file:')}")
    assert [file.name for file in tmp_path.glob("*runs.db*") if file.suffix != ".lock"] == ["runs.db"]


def test_an_older_store_is_left_as_it_is(tmp_path):
    from mlflow.store.tracking.dbmodels.initial_models import Base
    from sqlalchemy import NullPool, create_engine

    file = tmp_path / "old.db"
    Base.metadata.create_all(create_engine(f"sqlite:///{file}", poolclass=NullPool))
    before = file.read_bytes()
    with pytest.raises(InputError, match=r"older MLflow.*mlflow db upgrade"):
        Tracker(f"sqlite:///{file}")
    assert file.read_bytes() == before


def test_a_newer_store_is_named_as_such(made, tmp_path):
    file = shutil.copy(made[0] / "mlflow.db", tmp_path)
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("update alembic_version set version_num = 'future'")
    with pytest.raises(InputError, match="newer MLflow"):
        Tracker(f"sqlite:///{file}")
