"""`validate` without the parts that take time."""

import re

import yaml

from duecare import Log
from duecare.datasets.logs.formats import open_log
from duecare.jobs.log import as_rig, log_tables
from duecare.validation.run import validate_log
from duecare.validation.settings import ValidationSettings

ERRORS = ("miss", "ghost", "missed_response", "needless_response")


def judged(log, rig=None, **settings):
    """The summary of a `Log` or a folder."""
    given, rig = (log_tables(log), rig or log.rig) if isinstance(log, Log) else (log, rig)
    settings = ValidationSettings(failures={"episodes": 0, "score_steps": 0}, **settings)
    return validate_log(open_log(given, rig=as_rig(rig)), settings).summary


def errors(view):
    return tuple(view[name]["count"] for name in ERRORS)


def objects(view):
    return tuple(view["objects"][name] for name in ("matched", "missed", "false_positive"))


def mended(rig, doubts):
    """The rig, with the lines that each doubt suggests first."""
    for doubt in doubts:
        if lines := re.search("rig.yaml: `(.*?)`", doubt):
            rig = _merged(rig, yaml.safe_load(lines[1]))
    return rig


def _merged(old, new):
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}
