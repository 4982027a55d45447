"""`EGO` under the import path that the manual's scenario example uses. The state itself is in `sim/state.py`."""

from duecare.envs.sim.state import EGO as EGO
