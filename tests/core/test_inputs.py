import subprocess

import pytest

from duecare.core.inputs import noted_inputs, noting_inputs
from duecare.core.parallel.workers import spread, use_workers
from duecare.datasets.io.tables import read_table


@pytest.mark.parametrize("workers", [1, 2])
def test_what_workers_read_is_hashed_as_sha256sum_does(tmp_path, workers):
    files = [tmp_path / f"{name}.csv" for name in "abc"]
    for number, file in enumerate(files):
        file.write_text(f"x,y\n{number},2\n")
    with noting_inputs() as hashes, use_workers(workers):
        assert list(spread(lambda file: read_table(file, ("x",))["x"].item(), files[:2])) == [0, 1]
    listing = "".join(f"{digest}  {file}\n" for file, digest in hashes.items())
    assert listing == subprocess.run(["sha256sum", *files[:2]], capture_output=True, text=True).stdout


@pytest.mark.parametrize("workers", [1, 2])
def test_a_piece_of_work_knows_what_was_read_before_it(tmp_path, workers):
    (file := tmp_path / "a.csv").write_text("x\n1\n")
    with noting_inputs(), use_workers(workers):
        read_table(file, ("x",))
        assert list(spread(lambda _: list(noted_inputs()), range(2))) == [[str(file)]] * 2


def test_a_file_that_changed_is_hashed_again(tmp_path):
    found = []
    for text in ("x\n1\n", "x\n12\n"):
        (tmp_path / "a.csv").write_text(text)
        with noting_inputs() as hashes:
            read_table(tmp_path / "a.csv", ("x",))
        found += hashes.values()
    assert len(set(found)) == 2
