import json
from pathlib import Path

import numpy as np
import pytest

from duecare.core.files import atomic_path, write_json, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    file = tmp_path / "summary.json"
    write_text(file, "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(file) as scratch:
        scratch.write_text("half of the n")
        raise KeyboardInterrupt
    assert file.read_text() == "old"
    assert list(tmp_path.iterdir()) == [file]


def test_a_write_makes_its_folder_and_replaces_the_old_file(tmp_path):
    file = tmp_path / "new" / "folder" / "note.txt"
    write_text(file, "old")
    write_text(file, "ρ = 0.2 s")
    assert file.read_bytes() == "ρ = 0.2 s".encode()
    assert list(file.parent.iterdir()) == [file]


def test_json_is_strict_and_undefined_figures_are_null(tmp_path):
    file = tmp_path / "summary.json"
    write_json(file, {"a": np.array([1, np.nan]), "b": {2: (np.int64(3), np.True_, -np.inf)}, "c": Path("run")})
    content = json.loads(file.read_text(), parse_constant=pytest.fail)
    assert content == {"a": [1.0, None], "b": {"2": [3, True, None]}, "c": "run"}
