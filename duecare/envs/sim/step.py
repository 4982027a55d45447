"""The step loop. The ego decides; then, tick by tick, everyone commands, moves and is scored; then the ego senses.

    decide               ego.py                  the mask vets the action, which becomes the ego's intent
    on each tick
        command          on_lanes.py             the intent's trajectory (ego.py), held in the box (shield.py)
        advance          on_lanes.py             motion.py moves everyone; shield.py and dangers.py renew the boxes
        score            score.py                the reward's terms (reward.py), and whether the episode is over
    _prepare_decision    perception.py           the next scene, and from it the mask and the observation

Road users move in one of two ways, `on_lanes` or `on_open_ground`. The loop is told which by two arguments, `lanes` and
`ground`, of which one is None. Numba drops a branch on an argument that is None, so a job compiles only the way that it
uses. It would keep an `else`, which is why each way has an `if` of its own.
A batch that is a `Motorway` (state.py) also does without the kernels for junctions, sight, replay and oncoming traffic.

On imperfect sensing a third such argument is not None. Then the ego decides and senses in its `belief`, which
sensing/belief.py renews after each tick. Otherwise its belief is the world itself.
"""

from typing import Literal, TypeAlias

import numpy as np

from duecare.actions.mask import Mask, fill_mask
from duecare.actions.scene import Scene, complete_scene
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.core.jit.rows import row_of
from duecare.envs.sim import on_lanes, on_open_ground
from duecare.envs.sim.ego import decide
from duecare.envs.sim.observation import observe
from duecare.envs.sim.open_ground.perception import sense as sense_on_open_ground
from duecare.envs.sim.open_ground.state import Ground
from duecare.envs.sim.perception import sense as sense_on_lanes
from duecare.envs.sim.reward import Weights
from duecare.envs.sim.score import score
from duecare.envs.sim.sensing import belief as on_belief
from duecare.envs.sim.sensing.state import Senses, Sensing, SensorModel
from duecare.envs.sim.shield import update_boxes
from duecare.envs.sim.state import EGO, HOLD, Episode, World, is_semantic
from duecare.envs.sim.swing import fit_swing
from duecare.rss.response import NOBODY

Lanes: TypeAlias = Literal[True]  # lanes need no state beyond the World's, so this only stands for "not None"


@kernel
def step_worlds(
    batch: World,
    lanes: Lanes | None,
    grounds: Ground | None,
    sensing: Sensing | None,
    episodes: Array[Episode],
    scenes: Array[Scene],
    masks: Array[Mask],
    observations: np.ndarray,
    weights: Weights,
    actions: np.ndarray,
    ticks: int,
    starting: int,
) -> None:
    """Hold each running world's action for `ticks`. If `starting` is not NOBODY, start that one world instead.

    Starting shares most of its code with stepping, and as a program of its own it would all be compiled twice.
    """
    starts = starting != NOBODY
    for index in range(starting, starting + 1) if starts else range(len(episodes)):
        episode = episodes[index]
        if _is_over(episode) and not starts:
            continue
        world = row_of(batch, index)
        action = 0 if starts else actions[index]
        rest = (episode, scenes[index], masks[index], observations[index], weights, action, ticks, starts)
        if lanes is not None and not episode.on_open_ground:
            _step(world, world, lanes, None, None, None, *rest)
        if grounds is not None and episode.on_open_ground:
            _step(world, world, None, row_of(grounds, index), None, None, *rest)
        if sensing is not None:
            belief = row_of(sensing.beliefs, index)
            _step(world, belief, True, None, row_of(sensing.senses, index), sensing.model[0], *rest)


@kernel
def _step(
    world: World,
    belief: World,
    lanes: Lanes | None,
    ground: Ground | None,
    senses: Senses | None,
    model: SensorModel | None,
    episode: Episode,
    scene: Scene,
    mask: Mask,
    observation: np.ndarray,
    weights: Weights,
    action: int,
    ticks: int,
    starts: bool,
) -> None:
    """One world's step: one decision and its ticks. If it `starts`, only its first scene is prepared."""
    if starts:
        _start(world, lanes, ground, episode)
        if senses is not None and model is not None:
            on_belief.start(belief, senses)
            on_belief.perceive(world, belief, senses, model, episode)
    else:
        if action != HOLD:
            decide(belief, episode, scene, mask, action)
        for tick in range(ticks):
            held = tick > 0 or action == HOLD
            if held and is_semantic(episode.action):  # its goals are relative to a scene that has moved on
                _sense(belief, lanes, ground, episode, scene, episode.intent.car)
            if lanes is not None:
                if senses is None:
                    on_lanes.command(world, episode, scene)
                else:
                    on_belief.command(world, belief, senses, episode, scene)
                on_lanes.advance(world, episode)
            if ground is not None:
                on_open_ground.command(world, ground, episode, scene)
                on_open_ground.advance(world, ground, episode, weights)
            score(world, episode, weights)
            if senses is not None and model is not None:
                on_belief.perceive(world, belief, senses, model, episode)
            if _is_over(episode):
                break
    _prepare_decision(belief, lanes, ground, episode, scene, mask, observation)
    if senses is not None:
        on_belief.show_lengths(observation, scene, senses)


@kernel
def _start(world: World, lanes: Lanes | None, ground: Ground | None, episode: Episode) -> None:
    episode.intent.car = NOBODY
    episode.collided_with = NOBODY
    if lanes is not None:
        on_lanes.start(world, episode)
    if ground is not None:
        on_open_ground.start(world, ground, episode)


@kernel
def _prepare_decision(
    world: World,
    lanes: Lanes | None,
    ground: Ground | None,
    episode: Episode,
    scene: Scene,
    mask: Mask,
    observation: np.ndarray,
) -> None:
    """Fill in all that a policy is given: the scene, the mask of allowed actions and the observation."""
    count = _sense(world, lanes, ground, episode, scene, NOBODY)
    complete_scene(scene, world.seen[:count])
    fill_mask(mask, scene, episode.shielded, world.profile[0])
    observe(observation, scene)


@kernel
def _sense(world: World, lanes: Lanes | None, ground: Ground | None, episode: Episode, scene: Scene, named: int) -> int:
    """Refresh the scene, keeping the car `named` in it. Returns how many road users are now in `world.seen`."""
    count = 0
    if lanes is not None:
        count = sense_on_lanes(world, episode, scene, named)
    if ground is not None:
        count = sense_on_open_ground(world, ground, episode, scene, named)
    return count


@kernel
def _is_over(episode: Episode) -> bool:
    return episode.terminated or episode.truncated


# The bridges cut a tick of world 0 in two, since another simulator moves the bodies in between.


@kernel
def command_world(
    batch: World, episodes: Array[Episode], scenes: Array[Scene], masks: Array[Mask], action: int
) -> None:
    """The first half: set the ego's command."""
    world = row_of(batch, 0)
    decide(world, episodes[0], scenes[0], masks[0], action)
    on_lanes.command(world, episodes[0], scenes[0])
    fit_swing(world, episodes[0], EGO)


@kernel
def follow_world(
    batch: World, episodes: Array[Episode], scenes: Array[Scene], masks: Array[Mask], observations: np.ndarray
) -> None:
    """The second half, once the caller has written `before`, `bodies` and `rectangles`."""
    world = row_of(batch, 0)
    episode = episodes[0]
    episode.ticks += 1
    update_boxes(world, episode)
    _prepare_decision(world, True, None, episode, scenes[0], masks[0], observations[0])
