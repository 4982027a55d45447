import json
import zipfile
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from duecare.core.archive import read_archive, write_archive
from duecare.core.errors import InputError


@dataclass
class Root:
    value: object
    later: int = 7


def rewritten(path, **changes):
    write_archive(path, Root(1, 2), 1)
    with zipfile.ZipFile(path) as archive:
        content = json.loads(archive.read("content.json"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.json", json.dumps(content | changes))
        archive.writestr("arrays.bin", bytes(8))
    return path


@pytest.mark.parametrize(
    "value",
    [
        {("a", 1.5): Counter({(2,): 3}), "dict": [None, True, float("inf"), "\udc80"]},
        np.array([1, True, "1", None, pd.NA, 1, float("nan")], object),
        np.arange(12, dtype=np.uint8).reshape(3, 4).T,
        np.zeros((0, 3), complex),
        np.ones(2, np.dtype([("a", "i4"), ("b", [("c", "f8", (3,))])], align=True)),
    ],
)
def test_values_come_back_as_they_were(tmp_path, value):
    write_archive(tmp_path / "file", Root(value), 1)
    assert repr(read_archive(tmp_path / "file", Root, 1)) == repr(Root(value))


def test_a_field_that_the_file_lacks_takes_its_default(tmp_path):
    path = rewritten(tmp_path / "file", fields={"Root": ["value"]}, value={"Root": [1]})
    assert read_archive(path, Root, 1) == Root(1, 7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fields": {"Root": ["later"]}}, "Root.value.*older"),
        ({"fields": {"Root": ["value", "new"]}}, "Root.new.*upgrade"),
        ({"value": {"Root": [{"Path": ["x"]}, 2]}}, "damaged"),
        ({"value": {"Root": [{"array": ["O", [1], 0, 8]}, 2]}}, "damaged"),
        ({"value": [1]}, "damaged"),
    ],
)
def test_other_content_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_archive(rewritten(tmp_path / "file", **changes), Root, 1)


def test_a_changed_byte_is_refused_or_harmless(tmp_path):
    path = tmp_path / "file"
    write_archive(path, Root(np.arange(3.0)), 1)
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x84]) + whole[place + 1 :])
        try:
            found = read_archive(path, Root, 1)
        except InputError:
            continue
        assert found.value.tolist() == [0, 1, 2] and found.later == 7
