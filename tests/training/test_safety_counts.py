from duecare.envs.settings import SimSettings
from duecare.envs.sim.fleet import Fleet
from duecare.training.learner import Learner
from duecare.training.loop import History, rounds
from duecare.training.safety_counts import SafetyCounts
from duecare.training.settings import TrainingSettings


def test_each_collision_in_training_is_counted_once(monkeypatch):
    fleet = Fleet("highway", 16, SimSettings(shield=False, traffic="worst"))
    settings = TrainingSettings(steps=1500, worlds=16, warm_up_steps=10**6, guided_share=0, exploration=5, device="cpu")
    reset, replaced = fleet.reset, []

    def watched(world, seed):
        replaced.append(bool(fleet.episodes["at_fault"][world]))
        reset(world, seed)

    monkeypatch.setattr(fleet, "reset", watched)
    counts = SafetyCounts({"at_fault": 100})
    for _ in rounds(fleet, Learner(settings), History()):
        counts.add(fleet.episodes)
    assert counts.totals["at_fault"] - 100 == sum(replaced) + fleet.episodes["at_fault"].sum() > 0
