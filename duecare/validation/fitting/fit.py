"""The sums of a validation in, an error profile for each sensor and for the vote out."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from duecare.core.files import write_json
from duecare.datasets.logs.rig import Setup
from duecare.sensing.error_profile import BAND_EDGES, PROFILES_VERSION, SCORES, ErrorProfile, FieldOfView, Zone
from duecare.validation.evidence import Evidence
from duecare.validation.fitting.sums import BIN_VALUES, CELLS, ErrorSums
from duecare.validation.judging.grading import VOTE
from duecare.validation.statistics.margins import summarise_margin

_ENOUGH = 20  # objects in a cell, below which it borrows from its neighbours
_MOST_CORRELATION = 0.999
_MIRROR = np.array([-1, 1, -1, 1])[:, None]  # too far ahead is too far behind, when it is borrowed from there


def write_profiles(evidence: Evidence, path: Path) -> None:
    """The file that `sensing=DIR` reads."""
    fitted = {name: fit_profile(evidence, name) for name in (*evidence.totals.sensors, VOTE)}
    stored = {name: profile and profile.model_dump() for name, profile in fitted.items()}
    vote = stored.pop(VOTE)
    content = {"format_version": PROFILES_VERSION, "simulated": evidence.simulated, "sensors": stored, "vote": vote}
    write_json(path, content)


def fit_profile(evidence: Evidence, name: str) -> ErrorProfile | None:
    """Of a sensor, or of VOTE. None if no true object was judged, or some drives were judged without these sums."""
    totals = evidence.totals
    sums = totals.errors.get(name)
    if sums is None or sums.frames != totals.frames or not sums.expected.any():
        return None
    sensors = list(totals.sensors) if name == VOTE else [name]
    margin = summarise_margin(totals.views[name].margins, totals.groups)
    share, seconds = _misses(sums)
    ghosts = int(sums.ghosts[0].sum())
    return ErrorProfile(
        axes="lane",
        errors=_errors(sums).round(4).tolist(),
        error_seconds=_error_seconds(sums).tolist(),
        miss_share=[share.tolist()],
        miss_seconds=[seconds.tolist()],
        ghost_rate=[ghosts / sums.seconds if sums.seconds else 0.0],
        ghost_seconds=sums.ghost_seconds / max(ghosts, 1),
        ghosts=_quantiles(sums.ghosts).round(4).tolist(),
        latency=float(np.median([_latency(evidence, sensor) for sensor in sensors])),
        fields_of_view=[_field_of_view(evidence.rig.of(sensor)) for sensor in sensors],
        margin=margin["metres"],
        curable_margin=margin["curable_metres"],
        warnings=list(_warnings(evidence, sums, name or "the vote")),
    )


def _lenders(counts: np.ndarray, zone: int, band: int) -> np.ndarray:
    """A mask of the cells that one is fitted to: itself, and the most alike until they hold enough."""
    zones, bands = np.indices(CELLS)
    across = (zones == Zone.BEHIND) != (zone == Zone.BEHIND)
    # A farther band is asked before another zone, and a nearer one after, so that borrowing seldom flatters.
    unlike = np.where(bands > band, 0.6, 1.0) * np.abs(bands - band) + 0.7 * (zones != zone) + 0.1 * across
    for most in np.unique(unlike):
        if counts[unlike <= most].sum() >= _ENOUGH:
            break
    return np.asarray(unlike <= most)


def _misses(sums: ErrorSums) -> tuple[np.ndarray, np.ndarray]:
    """By cell, the share that is missed and the mean seconds of a burst. If none ended, all count as one."""
    share = np.zeros(CELLS)
    seconds = np.zeros(CELLS)
    for cell in np.ndindex(CELLS):
        lenders = _lenders(sums.expected, *cell)
        share[cell] = sums.missed[lenders].sum() / sums.expected[lenders].sum()
        seconds[cell] = sums.missed_seconds[lenders].sum() / max(sums.recoveries[lenders].sum(), 1)
    return share, seconds


def _errors(sums: ErrorSums) -> np.ndarray:
    """(*CELLS, ERRORS, SCORES)"""
    mirrored = np.where(_MIRROR < 0, sums.errors[..., ::-1], sums.errors)
    behind = np.indices(CELLS)[0] == Zone.BEHIND
    pooled = np.zeros_like(sums.errors)
    for cell in np.ndindex(CELLS):
        lenders = _lenders(sums.expected - sums.missed, *cell)
        alike = behind == behind[cell]
        pooled[cell] = sums.errors[lenders & alike].sum(axis=0) + mirrored[lenders & ~alike].sum(axis=0)
    return _quantiles(pooled)


def _quantiles(histograms: np.ndarray) -> np.ndarray:
    """At SCORES, along the last axis. Those of an empty histogram are 0."""
    below = histograms.cumsum(axis=-1)
    count = below[..., -1:]
    places = (below[..., None, :] < (count * ndtr(SCORES))[..., None]).sum(axis=-1)
    return np.where(count > 0, BIN_VALUES[places], 0.0)


def _error_seconds(sums: ErrorSums) -> np.ndarray:
    """From how often an error keeps its sign, by Sheppard's formula, which outliers do not sway."""
    if not sums.links:
        return np.zeros(len(sums.same_side))
    correlation = np.cos(np.pi * (1 - sums.same_side / sums.links)).clip(1e-9, _MOST_CORRELATION)
    return np.asarray(-sums.link_seconds / sums.links / np.log(correlation))


def _latency(evidence: Evidence, sensor: str) -> float:
    """The median age in seconds of the report that the car acts on."""
    age = evidence.totals.sensors[sensor].tally.errors["timing", "age"]
    return max(age.quantile(0.5), 0.0) if age.count else evidence.rig.of(sensor).latency


def _field_of_view(setup: Setup) -> FieldOfView:
    view = setup.field_of_view
    if view is None:
        return FieldOfView()
    mount = setup.mount
    return FieldOfView(x=mount.x, y=mount.y, start=mount.yaw + view.start, span=view.width, range=view.range)


def _warnings(evidence: Evidence, sums: ErrorSums, name: str) -> Iterator[str]:
    """Where the model goes beyond its log."""
    known = np.flatnonzero(sums.expected.sum(axis=0) >= _ENOUGH)
    if not len(known):
        yield f"The error model of {name} rests on only {sums.expected.sum()} objects."
    elif known[-1] + 1 < len(BAND_EDGES):
        reach = BAND_EDGES[known[-1] + 1]
        yield f"The log has too few objects beyond {reach:.0f} m, so {name} is taken to do as well there as nearer."
    if sums.expected[Zone.BEHIND].sum() < _ENOUGH:
        yield f"The log has too few objects behind the ego, so where {name} can look there, it errs as it does ahead."
    if kinds := evidence.settings.kinds:
        yield f"The log judged {name} on {', '.join(kinds)} alone, but it is taken to see other road users as well."
    if evidence.warnings.doubts:
        yield f"The validation doubted how its log was recorded, and the error model of {name} shares that doubt."
