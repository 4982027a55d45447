"""One experiment, from the arguments of `duecare experiment`."""

from pathlib import Path
from typing import TYPE_CHECKING

from duecare.core.errors import InputError
from duecare.experiments import NAMES
from duecare.jobs.config import Config, Overrides
from duecare.jobs.output import claim
from duecare.jobs.running import configured
from duecare.tracking.store import resolve_uri

if TYPE_CHECKING:
    from duecare.experiments.finding import Finding

# These aids were tuned for one learner and one kind of action, and would tilt a comparison.
_UNAIDED = {"guided_share": 0.0, "jerk_stress": 1.0, "goal_stress": 1.0}


def experiment(
    name: str,
    out: Path,
    *,
    steps: int,
    seeds: int,
    episodes: int,
    policy: str,
    tracking_uri: str | None,
    config: Path | None,
    settings: Overrides | None,
    overwrite: bool,
) -> tuple["Finding", str]:
    """Write the report in `out/name`. Returns the finding, and the MLflow store that holds the runs."""
    if name not in NAMES:
        raise InputError(f"expected one of {', '.join(NAMES)}, got {name!r}", field="NAME")
    claim(out / name, overwrite)
    with configured(config, settings) as given:
        fixed = _UNAIDED | {"minutes": None, "steps": steps}
        for setting, value in fixed.items():
            if getattr(given.training, setting) not in (value, getattr(Config().training, setting)):
                problem = "an experiment trains for --steps, with no guidance and no stress, so leave this out"
                raise InputError(problem, field=f"training.{setting}")
        if not given.sim.shield:
            raise InputError("each experiment sets the shield itself", field="sim.shield")

        from duecare.experiments.conduct import conduct
        from duecare.experiments.study import Study

        training = given.training.model_copy(update=fixed)
        measured = given.evaluation.model_copy(update={"episodes": episodes}).episode_seeds()
        study = Study(out, resolve_uri(tracking_uri, out), given.sim, training, seeds, measured, policy)
        return conduct(name, study), study.tracking_uri
