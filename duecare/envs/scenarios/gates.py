"""Where to wait at a junction that has no stop line, or whose turning vehicles sweep over it."""

import numpy as np

from duecare.actions.goals import SHORT_OF_LINE
from duecare.envs.sim.vehicles import CAR_LENGTHS, CAR_WIDTHS, room
from duecare.envs.traffic.junctions import MERGING
from duecare.road.network import Road


def join_gates(road: Road) -> Road:
    """Give zones with no room for a car between them one gate, so that nobody waits in another's way. In place."""
    count = len(road.routes)
    links = road.links.reshape(count, count)
    mine = road.conflicts["mine"]
    for row, route in zip(links, road.records, strict=True):
        own = row["first"][0] + np.arange(row["count"].sum())
        own = own[np.isfinite(mine["enter"][own])]
        needed = 2 * room(CAR_LENGTHS[1], CAR_WIDTHS[1], route)[0] + SHORT_OF_LINE
        gate = crossed = merging = -np.inf
        for index in own[np.argsort(mine["gate"][own])]:
            shared = road.conflicts["shared"][index]
            # Merges do not reach for one another, or a roundabout would have one gate for all its arms.
            if mine["gate"][index] > max(crossed, merging + (0.0 if shared else MERGING)) + needed:
                gate = mine["gate"][index]
            mine["gate"][index] = gate
            if shared:
                merging = max(merging, mine["enter"][index])
            else:
                crossed = max(crossed, mine["leave"][index])
    for (one, other), link in np.ndenumerate(links):
        each = np.arange(link["count"])
        road.conflicts["theirs"]["gate"][links[other, one]["first"] + each] = mine["gate"][link["first"] + each]
    return road
