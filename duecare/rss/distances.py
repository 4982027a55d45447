"""The three safe distances, in metres between bodies. Each party's parameters are a ParamsRecord."""

from duecare.core.jit.kernel import kernel
from duecare.rss.params import ParamsRecord


@kernel
def stopping_distance(speed: float, response_time: float, accel: float, brake: float) -> float:
    """Metres covered by accelerating through the response time and then braking to rest."""
    peak = speed + accel * response_time
    return (speed + peak) / 2 * response_time + max(peak, 0.0) ** 2 / (2 * brake)


@kernel
def same_direction(v_rear: float, v_front: float, rear: ParamsRecord, front: ParamsRecord) -> float:
    """The gap that survives the front car braking its hardest while the rear one responds as late as it may."""
    rho = rear.response_time
    closing_accel = rear.accel_max + front.brake_max
    closing = v_rear - v_front + closing_accel * rho
    advantage = rear.brake_min - front.brake_max
    if advantage > 0 and closing > 0 and rho + closing / advantage < v_front / front.brake_max:
        # The paper's lemma leaves this case out: a rear car that brakes harder is nearest when the speeds meet.
        return max(stopping_distance(v_rear - v_front, rho, closing_accel, advantage), 0.0)
    rear_travel = stopping_distance(v_rear, rho, rear.accel_max, rear.brake_min)
    return max(rear_travel - v_front**2 / (2 * front.brake_max), 0.0)


@kernel
def oncoming_brake(params: ParamsRecord, wrong_way: bool) -> float:
    """The least that a car brakes for an oncoming one."""
    return params.brake_min if wrong_way else params.brake_min_correct


@kernel
def oncoming_reach(speed: float, params: ParamsRecord, wrong_way: bool) -> float:
    """One car's share of the opposite-direction distance."""
    return stopping_distance(speed, params.response_time, params.accel_max, oncoming_brake(params, wrong_way))


@kernel
def longest_reach(speed: float, params: ParamsRecord) -> float:
    """No safe longitudinal distance owes more than this to one road user."""
    brake = min(params.brake_min, params.brake_min_correct)
    return stopping_distance(speed, params.response_time, params.accel_max, brake)


@kernel
def opposite_direction(v_correct: float, v_wrong: float, correct: ParamsRecord, wrong: ParamsRecord) -> float:
    """Lemma 3: the safe gap between a car in its own lane and one that comes the wrong way. Speeds are in m/s."""
    return oncoming_reach(v_correct, correct, False) + oncoming_reach(abs(v_wrong), wrong, True)


@kernel
def lateral_reach(toward: float, params: ParamsRecord) -> float:
    """How far a car may get toward one side. One that moves away may stop at once, so it earns no braking distance."""
    return stopping_distance(toward, params.response_time, params.lat_accel_max, params.lat_brake_min)


@kernel
def lateral(toward_a: float, toward_b: float, a: ParamsRecord, b: ParamsRecord) -> float:
    """Lemma 4: the safe gap between two cars' sides, from each one's m/s toward the other."""
    return max(a.mu, b.mu) + max(lateral_reach(toward_a, a) + lateral_reach(toward_b, b), 0.0)
