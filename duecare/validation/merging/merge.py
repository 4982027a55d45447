"""The evidence of several parts becomes that of one run. Only one part's totals are in memory at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from duecare.validation.evidence import CRITICAL_FRAMES, Evidence, read_evidence
from duecare.validation.failures.excerpts import Excerpt
from duecare.validation.judging.survey import Plan
from duecare.validation.judging.warnings import Warnings
from duecare.validation.merging.agreement import Agreement
from duecare.validation.merging.critical_frames import check_table
from duecare.validation.merging.pac import join_samples
from duecare.validation.merging.scales import JoinedScale, join_scales, rescale
from duecare.validation.merging.tradeoff import join_grids, regridded

_MERGED = "This result joins parts that were validated separately."
_INTERPOLATED = "The parts tried different score thresholds, so the trade-off's counts are interpolated."
_NO_TRADEOFF = "A sensor that has no scores in some part has no trade-off."
_POOLED = "The parts cut a condition or occlusion at different values, so its ranges may overlap."
_MIXED = "Some parts are simulated and some are not, so the whole is labelled as simulated."
_VERSIONS = "The parts were validated by different versions of duecare, which may judge a frame differently."


class _Scales(NamedTuple):
    conditions: dict[str, JoinedScale]
    occlusion: dict[str, JoinedScale]  # by sensor, where a part gives it


def merge_evidence(parts: Sequence[Path], name: str) -> Evidence:
    """`parts` are the folders of results, and `name` is what the whole is called."""
    plans = list(_checked_plans(parts))
    scales = _join_scales(plans)
    plan = _join_plans(plans, scales)
    whole = _on_plan(read_evidence(parts[0]), plan, scales)
    samples = [whole.pac]
    for part in parts[1:]:
        more = _on_plan(read_evidence(part), plan, scales)
        samples.append(more.pac)
        whole = _added(whole, more)
    return replace(
        whole,
        log=name,
        notes=list(dict.fromkeys([*whole.notes, *_notes(plans, plan, scales)])),
        pac=join_samples([sample for sample in samples if sample]) if whole.pac else None,
    )


def _checked_plans(parts: Sequence[Path]) -> Iterator[Plan]:
    agreement = Agreement(several=len(parts) > 1)
    for part in parts:
        evidence = read_evidence(part)
        agreement.check(part, evidence)
        check_table(part / CRITICAL_FRAMES, evidence.critical_rows)
        yield evidence.plan


def _join_scales(plans: Sequence[Plan]) -> _Scales:
    def by_name(parts: Sequence[Mapping]) -> dict[str, JoinedScale]:
        names = dict.fromkeys(name for part in parts for name, scale in part.items() if scale)
        return {name: join_scales([part[name] for part in parts if part.get(name)]) for name in names}

    return _Scales(by_name([plan.conditions for plan in plans]), by_name([plan.occlusion for plan in plans]))


def _join_plans(plans: Sequence[Plan], scales: _Scales) -> Plan:
    sensors = list(plans[0].grids)
    return replace(
        plans[0],
        frames=dict(sorted(item for plan in plans for item in plan.frames.items())),
        thresholds={
            name: dict(sorted(item for plan in plans for item in plan.thresholds[name].items())) for name in sensors
        },
        grids={name: join_grids([plan.grids[name] for plan in plans]) for name in sensors},
        occlusion={name: scales.occlusion[name].scale if name in scales.occlusion else None for name in sensors},
        conditions={name: joined.scale for name, joined in scales.conditions.items()},
    )


def _on_plan(part: Evidence, plan: Plan, scales: _Scales) -> Evidence:
    for name, own in part.totals.sensors.items():
        own.tradeoff = regridded(own.tradeoff, part.plan.grids[name], plan.grids[name])
        rescale(own, scales.conditions, scales.occlusion.get(name))
    return replace(part, plan=plan)


def _added(whole: Evidence, more: Evidence) -> Evidence:
    excerpts = _excerpts(whole) | _excerpts(more)
    totals = whole.totals
    totals += more.totals
    differences = {_MIXED: whole.simulated != more.simulated, _VERSIONS: whole.version != more.version}
    required = tuple(dict.fromkeys([*whole.settings.require, *more.settings.require]))
    return replace(
        whole,
        map=whole.map if whole.map == more.map else "several maps",
        simulated=whole.simulated or more.simulated,
        notes=list(dict.fromkeys([*whole.notes, *more.notes])),
        settings=whole.settings.model_copy(update={"require": required}),
        totals=totals,
        excerpts=[excerpts[episode.rank] for episode in totals.episodes.items],
        warnings=Warnings([text for text, found in differences.items() if found]) + whole.warnings + more.warnings,
        critical_rows=whole.critical_rows + more.critical_rows,
    )


def _excerpts(part: Evidence) -> dict[tuple, Excerpt]:
    return {episode.rank: one for episode, one in zip(part.totals.episodes.items, part.excerpts, strict=True)}


def _notes(plans: Sequence[Plan], joined: Plan, scales: _Scales) -> Iterator[str]:
    yield _MERGED
    for name, grid in joined.grids.items():
        if any(plan.grids[name] != grid for plan in plans):
            yield _INTERPOLATED if grid else _NO_TRADEOFF
    if any(one.renamed for one in (*scales.conditions.values(), *scales.occlusion.values())):
        yield _POOLED
