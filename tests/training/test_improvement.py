from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.evaluation.episodes import run_episodes
from duecare.jobs.config import read_config
from duecare.models.qnet.policy import QPolicy
from duecare.training.actor import HELD_OUT_SEED
from duecare.training.learner import Learner
from duecare.training.loop import History, rounds


def drive(learner):
    unseen = range(HELD_OUT_SEED, HELD_OUT_SEED + 24)
    return run_episodes("exit", QPolicy(learner.average), SimSettings(), unseen, 10).episodes


def test_a_short_run_improves_on_its_start(request):
    """Over five seeds, no untrained network made the exit, and each trained one did so about half the time."""
    quick = request.config.rootpath / "configs" / "quick.yaml"
    settings = read_config(quick, ["training.steps=3000", "training.seed=1", "training.device=cpu"]).training
    learner = Learner(settings)
    before = drive(learner)

    worlds = Simulator("exit", settings.worlds, settings.with_stressed_reward(SimSettings()))
    list(rounds(worlds, learner, History()))

    after = drive(learner)
    assert after["success"].mean() > before["success"].mean() + 0.25
    assert after["return"].mean() > before["return"].mean() + 10
