"""Draw each scenario for the docs: the busiest moment near the ego in one episode that IDM drives."""

from pathlib import Path

import numpy as np
from PIL import Image

from duecare.envs.render import draw_world
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.settings import SimSettings
from duecare.envs.sim.simulator import Simulator
from duecare.envs.sim.state import AUTOPILOT, EGO

for scenario in SCENARIOS:
    simulator, busiest = Simulator(scenario, 1, SimSettings()), 0.0
    simulator.reset(0, 2)
    while not (simulator.episodes["terminated"] | simulator.episodes["truncated"])[0]:
        simulator.step(np.array([AUTOPILOT]), 10)
        places = simulator.state.rectangles[0]
        crowd = np.exp(-np.hypot(places["x"] - places["x"][EGO], places["y"] - places["y"][EGO]) / 30).sum()
        if crowd > busiest:
            busiest, picture = crowd, draw_world(simulator, 0)
    Image.fromarray(picture).quantize(48).save(Path(__file__).with_name(f"{scenario}.png"), optimize=True)
