import pytest

from duecare.evaluation.stress import stress_round

PURPOSEFUL_ROUND = 1


@pytest.mark.parametrize(("scenario", "condition"), [("exit", "icy"), ("merge", "wet"), ("roundabout", "dry")])
def test_drivers_who_try_to_crash_do_so_only_without_the_shield(scenario, condition):
    shielded, bare = (stress_round(scenario, condition, PURPOSEFUL_ROUND, 12, shield) for shield in (True, False))
    assert not shielded.collisions and shielded.dangers_survived > 12
    assert len(bare.collisions) >= 4
