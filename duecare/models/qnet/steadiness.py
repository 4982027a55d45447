"""Where the observation shows the goals in hand, which a network favours when it drives."""

from duecare.envs.sim.observation import EGO_FEATURES

AIM, LANE_OFFSET, HELD_GOAL, HELD_LEVEL = map(EGO_FEATURES.index, ("aim", "lane_offset", "held_goal", "held_level"))
LENGTHWAYS = 0.5  # the share of the steadiness that the longitudinal goal and the level each get
