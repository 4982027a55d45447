"""A Stable-Baselines3 model as a policy. Nothing of it is imported: a model is known by what it offers."""

import inspect
from typing import Any

import numpy as np

from duecare.core.errors import InputError
from duecare.envs.action_forms import FORMS
from duecare.envs.sim.observation import OBSERVATION_SIZE


class Sb3Policy:
    """A function `(observation, action_mask) -> action` that takes the model's most likely action."""

    def __init__(self, model: Any) -> None:
        self._model = model
        forms = [form for form in FORMS.values() if form.space() == model.action_space]
        if not forms:
            raise InputError(f"its actions, {model.action_space}, are in none of our forms", field="policy")
        if model.observation_space.shape != (OBSERVATION_SIZE,):
            problem = f"expected a model of our observation, of the shape ({OBSERVATION_SIZE},)"
            raise InputError(f"{problem}, got {model.observation_space}", field="policy")
        if hasattr(getattr(model, "policy", model), "lstm_actor"):
            raise InputError("a recurrent model would forget its state between decisions", field="policy")
        self.form = forms[0]
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters
        self._normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None

    @property
    def ticks_per_step(self) -> int | None:
        """That of the environment that the model has. One that was loaded from a file has none."""
        env = getattr(self._model, "env", None)
        return int(env.get_attr("ticks_per_step")[0]) if env is not None and env.has_attr("ticks_per_step") else None

    def __call__(self, observation: np.ndarray, action_mask: np.ndarray) -> np.ndarray:
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        masks = {"action_masks": self.form.masks(action_mask[None])[0]} if self._takes_masks else {}
        return np.asarray(self._model.predict(observation, deterministic=True, **masks)[0])
