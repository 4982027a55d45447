"""Whatever a file holds, it is read or refused with one line. DUECARE_FUZZ sets the number of damaged files."""

import gzip
import os
import random
import re
import resource
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from duecare.core.errors import InputError
from duecare.datasets.logs.log import drive_objects, read_ego
from tests.datasets.samples import SAMPLES

_ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
BOMBS = {
    "aliases.yaml": ("a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(12)), "limit"),
    "merges.yaml": (
        "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}\n" for n in range(50)),
        "limit",
    ),
    "deep.yaml": ("a: " + "[" * 300, "deeper than the limit"),
    "long.yaml": ("# a\n" * 100_000, "larger than the limit"),
    "entities.xml": (f'<!DOCTYPE a [<!ENTITY e0 "x">{_ENTITIES}]><OpenDRIVE a="&e10;">&e10;</OpenDRIVE>', "entities"),
    "outside.xml": ('<!DOCTYPE a [<!ENTITY e SYSTEM "deep.yaml">]><OpenDRIVE>&e;</OpenDRIVE>', "entities"),
    "deep.xml": ("<a>" * 100_000, "256 levels"),
    "deep.json": ('{"a":' * 100_000, "nested too deeply"),
    "line.csv": ("x," * 1_500_000, "limit of 1 MB"),
    "wide.csv": ("x" + ",c" * 3000 + "\n", "limit of 2,000 columns"),
    "packed.csv.gz": ("id,x,y\n" + "1,2,3\n" * 250_000, "200 times its size"),
}
_READ_ALL = """
import sys
from pathlib import Path
from duecare.core.errors import InputError
from tests.datasets.samples import SAMPLES, recorded
for path in Path(sys.argv[1]).iterdir():
    try:
        (SAMPLES["config.yaml"][1] if path.suffix == ".yaml" else recorded)(path)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_bombs_are_refused_under_a_cap_on_memory_and_cpu(tmp_path):
    for name, (text, _) in BOMBS.items():
        (tmp_path / name).write_bytes(gzip.compress(text.encode()) * 2000 if name.endswith(".gz") else text.encode())

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    command, few_threads = [sys.executable, "-c", _READ_ALL, tmp_path], os.environ | {"OMP_NUM_THREADS": "1"}
    said = subprocess.check_output(command, text=True, preexec_fn=cap, cwd=Path(__file__).parents[3], env=few_threads)
    for name, (_, words) in BOMBS.items():
        assert re.search(f"{name}.*{words}", said), name


def test_a_wild_position_and_a_crowded_frame_are_refused(tmp_path):
    (path := tmp_path / "ego.csv").write_text("drive,frame,time,x,y,heading\na,0,0,0,0,0\na,1,0.1,1e12,0,0\n")
    with pytest.raises(InputError, match=r"line 3, field 'x'.*2,000 km"):
        read_ego(path)
    with pytest.raises(InputError, match="5,000 objects"):
        drive_objects(pd.DataFrame({"frame": [0] * 5001}), pd.DataFrame({"frame": [0]}), path)


_ODD = [
    *(
        b"",
        b"-1",
        b"0",
        b"1e9",
        b"1e308",
        b"-1e-320",
        b"9" * 30,
        b"nan",
        b"inf",
        b"true",
        b"null",
        b"1,5",
        b"2024-13-45",
    ),
    *(
        b'"',
        b"\n",
        b",",
        b";",
        b" ",
        b"\0",
        b"\xff",
        b"[]",
        b"{}",
        b"<a/>",
        b"&x;",
        b"*a",
        b"!!int",
        b"\xc2\xb2",
        b"0:00:01",
    ),
]


def damaged(data, rng):
    parts = re.split(rb"([\w.+-]+)", data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, end = sorted(rng.randrange(len(parts)) for _ in range(2))
        match rng.randrange(8):
            case 0:
                parts[at:end] = [b""]
            case 1:
                parts[at:at] = parts[at:end]
            case 2:
                parts[at] = rng.choice(parts)
            case _:
                values = [place for place, part in enumerate(parts) if part[-1:].isdigit()]
                parts[rng.choice(values) if values and rng.random() < 0.7 else at] = rng.choice(_ODD)
    return b"".join(parts)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    (text, read), path, refused = SAMPLES[name], tmp_path / name, 0
    for seed in range(count := int(os.environ.get("DUECARE_FUZZ", 40))):
        path.write_bytes(damaged(text.encode(), random.Random(seed)))
        try:
            read(path)
        except InputError as error:
            assert name in str(error) and "\n" not in str(error), seed
            refused += 1
    assert 0 < refused < count
