"""`duecare merge`: results of `validate` on different drives become one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from duecare.core.errors import InputError
from duecare.jobs.config import with_flags
from duecare.jobs.output import claim
from duecare.jobs.result import Result, add_file, write_files
from duecare.jobs.running import configured, print_warnings, working
from duecare.jobs.validate import validation_result
from duecare.validation.statistics.targets import NO_WORSE, PAC


def merge(parts: Sequence[Path], out: Path, require: Sequence[str] = (), overwrite: bool = False) -> Result:
    """What the parts required is required of the whole, and so is `require`."""
    if out.resolve() in {part.resolve() for part in parts}:
        raise InputError("this is one of the parts; use another folder", file=out, field="--out")
    claim(out, overwrite)
    parts = sorted(parts)  # so that their order makes no difference, even to the last digit
    with configured(None, None) as defaults:
        asked = with_flags(defaults, {"--require": ("validation.require", list(require))}).validation.require

        from duecare.validation.evidence import CRITICAL_FRAMES
        from duecare.validation.merging.critical_frames import join_tables
        from duecare.validation.merging.merge import merge_evidence
        from duecare.validation.run import Findings
        from duecare.validation.summary import summarise

        evidence = merge_evidence(parts, str(out))
        required = tuple(dict.fromkeys([*evidence.settings.require, *asked]))
        if PAC in required and not evidence.pac:
            raise InputError("pac is required, but the parts skipped it", field="--require")
        if NO_WORSE in required and not evidence.settings.baseline:
            raise InputError("no-worse is required, but the parts have no --baseline", field="--require")
        evidence = replace(evidence, settings=evidence.settings.model_copy(update={"require": required}))
        result = validation_result(Findings(summarise(evidence), evidence))
        add_file(result, CRITICAL_FRAMES, partial(join_tables, [part / CRITICAL_FRAMES for part in parts]))
        with working(None):
            write_files(result, out)
    print_warnings(result["warnings"])
    return result
