"""The training loop. The simulator steps in a second thread while the network learns, in lockstep with it."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from duecare.envs.sim.fleet import Fleet
from duecare.envs.sim.observation import OBSERVATION_SIZE
from duecare.models.planner import Planner
from duecare.models.qnet.policy import QPolicy
from duecare.training.actor import Actor
from duecare.training.learner import Learner
from duecare.training.replay_buffer import ReplayBuffer

_CURVE_POINTS = 50


@dataclass
class History:
    """How far a run has come. Each row of `curve` and `evaluations` has `steps`, `seconds` and some figures."""

    steps: int = 0
    seconds: float = 0.0
    episodes: int = 0
    curve: list[dict[str, float]] = field(default_factory=list)
    evaluations: list[dict[str, float]] = field(default_factory=list)


def rounds(simulator: Fleet, learner: Learner, history: History) -> Iterator[float]:
    """Train until the budget is spent, yielding the share spent after each round. The caller's time counts too."""
    settings = learner.settings
    acting, sampling = np.random.default_rng([settings.seed, history.steps]).spawn(2)
    actor = Actor(simulator, settings.ticks_per_step, acting, settings.discomfort)
    policy = QPolicy(learner.online)
    replay = ReplayBuffer(
        settings.replay_capacity, settings.worlds, OBSERVATION_SIZE, settings.n_step, settings.discount
    )
    warm_up = max(settings.warm_up_steps // settings.worlds, settings.n_step + 2)
    # Compile before the clock starts.
    simulator.step(policy.best_actions(simulator.observations, simulator.masks), 1)
    if settings.guided_share > 0:
        Planner(simulator.settings).act(simulator.scenes[:1], simulator.masks[:1], simulator.observations[:1])
    started = time.monotonic() - history.seconds
    losses = []

    with ThreadPoolExecutor(1) as thread:
        spent = settings.share_spent(history.steps, history.seconds)
        while spent < 1:
            exploration = float(np.interp(spent, [0, 1], [settings.exploration, settings.final_exploration]))
            observations = simulator.observations.copy()
            masks = simulator.masks.copy()
            guidance = 1 - spent / settings.guided_share if spent < settings.guided_share else 0.0
            actions = actor.choose(policy.choices(observations), exploration, guidance)
            stepping = thread.submit(actor.step, actions)
            if replay.added >= warm_up:
                batch = replay.sample(settings.batch_size * settings.updates_per_round, sampling)
                losses.append(learner.learn(batch, spent))
            replay.add(observations, masks, actions, stepping.result())

            history.steps += int((actions >= 0).sum())
            history.seconds = time.monotonic() - started
            before = spent
            spent = settings.share_spent(history.steps, history.seconds)
            if int(spent * _CURVE_POINTS) > int(before * _CURVE_POINTS):
                _add_point(history, actor, losses, exploration)
            yield spent


def _add_point(history: History, actor: Actor, losses: list[float], exploration: float) -> None:
    """Record the means since the last point. One that has nothing to average is left out."""
    last = history.curve[-1] if history.curve else {"steps": 0, "seconds": 0.0}
    point = {"steps": history.steps, "seconds": history.seconds, "exploration": exploration}
    point["steps_per_second"] = (history.steps - last["steps"]) / (history.seconds - last["seconds"])
    history.episodes += len(actor.returns)
    for name, values in (("loss", losses), ("return", actor.returns), ("success_rate", actor.successes)):
        if values:
            point[name] = float(np.mean(values))
            values.clear()
    history.curve.append(point)
