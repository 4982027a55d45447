"""The wording of a doubt, with the lines of rig.yaml that end it."""

from collections.abc import Mapping
from typing import NamedTuple

import yaml

from duecare.core.files import plain
from duecare.core.reading import Doubt
from duecare.datasets.logs.log import Log
from duecare.datasets.logs.rig import TRUTH, Setup


class Subject(NamedTuple):
    """A table that may be doubted."""

    sensor: str | None  # None for the truth
    called: str
    setup: Setup

    def lines(self, keys: Mapping[str, object]) -> str:
        """As YAML on one line."""
        entry = {TRUTH: dict(keys)} if self.sensor is None else {"sensors": {self.sensor: dict(keys)}}
        return yaml.safe_dump(plain(entry), default_flow_style=True, sort_keys=False, width=1000, allow_unicode=True)[
            1:-2
        ]

    def doubt(self, finding: str, mend: Mapping[str, object], otherwise: str) -> Doubt:
        """`otherwise` is what to state if the table is right as it is."""
        return Doubt(f"{self.called}: {finding} If so, put this in rig.yaml: `{self.lines(mend)}`. {otherwise}")


def the_truth(log: Log) -> Subject:
    return Subject(None, "The truth", log.rig.truth)


def the_sensor(log: Log, name: str) -> Subject:
    """The sensor as the subject of a doubt: its name, its file and what the rig says of it."""
    return Subject(name, log.files.get(name, name), log.rig.of(name))
