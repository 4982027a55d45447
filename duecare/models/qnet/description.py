"""policy.json, which says what a stored network's weights mean. Reading it does not import torch."""

from pathlib import Path
from typing import Any

from duecare.actions import space
from duecare.core.errors import InputError, check_version
from duecare.core.files import plain
from duecare.core.inputs import note_input
from duecare.core.settings import build_settings
from duecare.core.text import parse_json, read_text
from duecare.envs.sim.observation import CAR_FEATURES, EGO_FEATURES
from duecare.models.qnet.settings import NetworkSettings

FORMAT_VERSION = 1
_MOST_BYTES = 1_000_000  # of a description
WEIGHTS = "policy.safetensors"
DESCRIPTION = "policy.json"

LAYOUT = plain(
    {
        "observation": {"ego": EGO_FEATURES, "car": CAR_FEATURES, "cars": space.CARS},
        "actions": {
            "shape": space.SHAPE,
            "lane_steps": space.LANE_STEPS,
            "positions": space.POSITIONS,
            "headways": space.HEADWAYS,
            "speed_shares": space.SPEED_SHARES,
            "longitudinal_waits": space.LONGITUDINAL_WAITS,
            "lateral_waits": space.LATERAL_WAITS,
            "accel_shares": space.ACCEL_SHARES,
            "brake_shares": space.BRAKE_SHARES,
        },
    }
)


def read_description(folder: Path) -> tuple[NetworkSettings, str | None]:
    """The sizes of the network in `folder`, and the id of the MLflow run that trained it, if that is known."""
    note_input(file := folder / DESCRIPTION)
    description = parse_description(read_text(file, _MOST_BYTES, lambda: "cp1252"), file, FORMAT_VERSION)
    if not isinstance(description.get("network"), dict):
        raise InputError("expected the sizes of the network", file=file, field="network")
    sizes = description["network"]
    settings = build_settings(NetworkSettings, sizes, {(name,): (str(file), None) for name in sizes})
    trained = description.get("trained")
    run_id = trained.get("run_id") if isinstance(trained, dict) else None
    return settings, run_id if isinstance(run_id, str) else None


def parse_description(text: str, file: Path, version: int) -> dict[str, Any]:
    """The JSON beside some weights, refused unless it is of `version` and of today's observations and actions."""
    description = parse_json(text, file)
    check_version(description.get("format_version") if isinstance(description, dict) else None, version, file)
    for section, entries in LAYOUT.items():
        for name, ours in entries.items():
            theirs = description[section].get(name) if isinstance(description.get(section), dict) else None
            if theirs != ours:
                problem = f"trained on {theirs}, but this duecare has {ours}; train the policy again"
                raise InputError(problem, file=file, field=f"{section}.{name}")
    return description
