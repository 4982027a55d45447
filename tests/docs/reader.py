"""Running a manual's examples in one folder, as a reader would.

To save time the budgets are small, motorway episodes are short, and the reports' charts are left blank.
"""

import os
import re
import shlex
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from typer.testing import CliRunner

from duecare.cli import app
from duecare.envs.scenarios import SCENARIOS
from duecare.jobs.config import read_config
from tests.datasets.samples import COMMONROAD, TRACKS
from tests.docs.manual import ROOT, commands, find_command, shrunk, shrunk_python
from tests.envs.staging import cut_short

# Commands and blocks of Python that are checked but not run, by a part of their text, and why.
NOT_RUN = {
    "make ": "it is what runs the tests",
    "pip ": "it needs a package index; test_install.py builds the wheel",
    "jupyter lab": "it is a server; test_notebooks.py runs the notebooks",
    "mlflow ui": "it is a server",
    "--require no-worse": "it needs two versions of a detector; tests/validation/test_baseline.py runs it",
    "out/monday": "it needs a log for each day; tests/validation/test_merge.py merges such parts",
    "out/tuesday": "the same",
    "--ray HOST": "it needs a cluster",
    "duecare demo": "it is slow at any budget; tests/cli/test_demo.py runs it",
    "duecare campaign": "it is slow at any budget; tests/cli/test_campaign.py runs it",
    "duecare bridge": "it is slow at any budget; tests/cli/test_bridge.py runs it",
    "duecare export": "it is slow at any budget; tests/models/qnet/test_export.py runs it",
    "onnxruntime.InferenceSession": "it needs the exported file",
    "duecare experiment shield": "it trains several times; tests/experiments runs it",
    "--config configs/pretrained.yaml": "it builds roads for every scenario",
}
REAL_LOGS = re.compile("path/to/(kitti|nuscenes)")
UNMET = "--require"  # the page says that the simulated log fails its targets
OPENDRIVE = """<OpenDRIVE><road id="1" length="300" junction="-1">
<planView><geometry s="0" x="0" y="0" hdg="0" length="300"><line/></geometry></planView>
<lanes><laneSection s="0"><right><lane id="-1" type="driving"><width sOffset="0" a="3.5"/></lane></right></laneSection>
</lanes></road></OpenDRIVE>"""
_START = re.search("<initialState>.*</initialState>", COMMONROAD)[0].replace("<x>5<", "<x>25<")
_GOAL = "<goalState><time><intervalStart>1</intervalStart><intervalEnd>10</intervalEnd></time></goalState>"
PLACEHOLDERS = {
    "map.xodr": OPENDRIVE,
    "tracks.csv": TRACKS,
    "scenarios/one.xml": COMMONROAD.replace(
        "</commonRoad>", f'<planningProblem id="3">{_START}{_GOAL}</planningProblem></commonRoad>'
    ),
}


class Reader:
    """Runs each block and each command once. The Python blocks of a page share their names."""

    def __init__(self):
        self.done, self.names = set(), {}

    def follow(self, block):
        if block not in self.done:
            getattr(self, block.language)(block)
            self.done.add(block)

    def sh(self, block):
        for line in commands(block):
            if line not in self.done:
                (check if any(part in line for part in NOT_RUN) else run)(line)
                self.done.add(line)

    def python(self, block):
        code = compile("\n" * block.line + shrunk_python(block.text), block.page, "exec")
        if any(part in block.text for part in NOT_RUN):
            return
        if file := re.match(r"# (\w+\.py)\n", block.text):
            Path(file[1]).write_text(block.text)
        printed = []
        names = self.names.setdefault(block.page, {})
        names["print"] = lambda *values: printed.append(" ".join(map(str, values)))
        with mock.patch.dict(SCENARIOS):
            exec(code, names)
        assert set(re.findall(r"^print\(.*\)  # (.*)", block.text, re.MULTILINE)) <= set(printed)

    def yaml(self, block):
        Path("example.yaml").write_text(block.text)
        assert read_config(Path("example.yaml"), None) != read_config(None, None)

    def text(self, block):
        assert not re.search(r"^(duecare|make|pip|python|import) ", block.text, re.MULTILINE), "this is code"

    mermaid = text


def run(line):
    program, _, arguments = line.partition(" ")
    assert program == "duecare", f"{line}: add it to NOT_RUN, with the reason"
    check(line)
    done = CliRunner().invoke(app, shlex.split(shrunk(arguments)), catch_exceptions=False)
    assert done.exit_code == (UNMET in line), f"{line}\n{done.output}"


def check(line):
    program, *words = shlex.split(line)
    if program == "duecare":
        command, words = find_command(words)
        given = command.make_context("duecare", words).params
        read_config(Path(given["config"]) if given.get("config") else None, given.get("overrides"))
    elif program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
    elif extras := re.search(r"\[(.*)\]", line):
        offered = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
        assert set(extras[1].split(",")) <= set(offered)


@contextmanager
def reader_in(folder, configs):
    """A Reader who works in `folder`, where the files are that the examples name."""
    import mlflow

    with pytest.MonkeyPatch.context() as patch, mock.patch.dict(os.environ):
        patch.chdir(folder)
        patch.syspath_prepend(folder)
        os.environ["MLFLOW_TRACKING_URI"] = f"sqlite:///{folder}/mlflow.db"  # each new store takes seconds
        patch.setattr(plt.Figure, "savefig", lambda _, file, **options: file.write("<svg></svg>"))
        for name in ("highway", "exit"):
            patch.setitem(SCENARIOS, name, cut_short(SCENARIOS[name], 3))
        plt.switch_backend("agg")
        Path("path/to/scenarios").mkdir(parents=True)
        for name, text in PLACEHOLDERS.items():
            Path("path/to", name).write_text(text)
        Path("path/to/log").symlink_to(ROOT / "tests/formats/v1/log")
        Path("configs").symlink_to(configs)
        yield Reader()
        plt.close("all")
        mlflow.set_tracking_uri(None)
        sys.modules.pop("mine", None)


def link_real_logs(data):
    """nuScenes' two scenes, and KITTI's shortest drive."""
    Path("path/to/nuscenes_log").symlink_to(data / "nuscenes_log")
    for file in (data / "kitti").rglob("0003.txt"):
        link = Path("path/to", file.relative_to(data))
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(file)
    ego = pd.read_csv(data / "kitti/ego.csv", dtype=str)
    ego[ego["drive"] == "0003"].to_csv("path/to/kitti/ego.csv", index=False)
