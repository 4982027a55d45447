"""A training run from end to end: the loop, with its checkpoints, evaluations and tracking."""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Final

import pandas as pd

from duecare.core.errors import InputError
from duecare.core.files import remove_scratch
from duecare.core.progress import progress
from duecare.core.settings import flattened
from duecare.envs.scenes.source import scenario_title
from duecare.envs.sim.fleet import Fleet
from duecare.evaluation.comparison import compare
from duecare.evaluation.episodes import Evaluation, run_episodes, summarise
from duecare.evaluation.summaries import EvaluationSummary
from duecare.models.baselines import Idm
from duecare.models.policy import Policy
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.description import DESCRIPTION, WEIGHTS
from duecare.models.qnet.graph import GraphNetwork
from duecare.models.qnet.own_network import OwnNetwork, as_graph
from duecare.models.qnet.policy import QPolicy
from duecare.models.qnet.storage import graph_header, save_network
from duecare.tracking.store import is_gone, resolve_uri
from duecare.tracking.tracker import Tracker
from duecare.training.actor import HELD_OUT_SEED
from duecare.training.checkpoint import Checkpoint, Recipe, load_checkpoint
from duecare.training.learner import Learner
from duecare.training.loop import History, rounds
from duecare.training.model_logging import log_policy
from duecare.training.names import CHECKPOINT
from duecare.training.safety_counts import SafetyCounts
from duecare.training.starting import starting_point
from duecare.training.summaries import TrainingSummary

FORMAT_VERSION = 1
_TRACKED: Final = (
    "return_mean",
    "success_rate",
    "collision_rate",
    "speed_mean",
    "accel_rms",
    "jerk_rms",
    "collisions",
    "at_fault",
    "at_fault_rate",
    "intervention_share",
)


class Run:
    """Making one checks the user's input, opens the MLflow run and writes a checkpoint."""

    def __init__(
        self,
        recipe: Recipe,
        folder: Path,
        tracking_uri: str | None = None,
        resume: bool = False,
        network: OwnNetwork | None = None,
        changes: Sequence[str] = (),
    ) -> None:
        """`changes` are the settings, as name=value, that set this run apart from the others of a sweep."""
        own: FactorNetwork | None = (
            None if network is None else as_graph(network, recipe.training.network, recipe.training.seed)
        )
        saved = _checkpoint_to_resume(folder, recipe) if resume else None
        if saved and own and graph_header(own) != graph_header(saved.learner.online):
            problem = "the run began with another network; leave this one out to go on with that"
            raise InputError(problem, file=folder / CHECKPOINT, field="network")
        if not saved:
            recipe, own = starting_point(recipe, own)
        self.folder = folder
        self.recipe = saved.recipe if saved else recipe
        self.learner = saved.learner if saved else Learner(recipe.training, own)
        self.history = saved.history if saved else History()
        training = self.recipe.training
        stressed = training.with_stressed_reward(self.recipe.sim)
        self.simulator = Fleet(self.recipe.scenario, training.worlds, stressed, training.variants)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be made a folder: {error.strerror}", file=folder, field="out") from None

        uri = resolve_uri(tracking_uri, folder)
        if saved and not tracking_uri and not is_gone(saved.tracking_uri):
            uri = saved.tracking_uri
        swept = [change.removeprefix("training.") for change in changes if not change.startswith("training.seed=")]
        name = " ".join([f"{scenario_title(self.recipe.scenario)}-seed-{training.seed}", *swept])
        self.tracker = Tracker(uri, saved.run_id if saved else None, name, folder)
        for file in (CHECKPOINT, WEIGHTS, DESCRIPTION):
            remove_scratch(folder / file)
        self._save(folder)
        self.tracker.log_settings(flattened(self.recipe.model_dump(mode="json")))
        if isinstance(self.learner.online, GraphNetwork):
            self.tracker.log_settings({"network": self.learner.online.name})
        for prefix, rows in (("train", self.history.curve), ("evaluation", self.history.evaluations)):
            logged = self.tracker.logged_steps(f"{prefix}/seconds") if rows else set()
            for row in (row for row in rows if row["steps"] not in logged):
                self.tracker.log_figures(prefix, row)

    def train(self) -> None:
        if self.recipe.training.share_spent(self.history.steps, self.history.seconds) == 1:
            print("The budget is already spent. To train on, give a larger --minutes or --steps.", file=sys.stderr)
            return
        try:
            self._train()
            self.learner.require_finite()
        except KeyboardInterrupt:
            print("Interrupted. Add --resume to go on from the last checkpoint.", file=sys.stderr)
            raise
        except FloatingPointError:
            problem = f"the loss stopped being finite at step {self.history.steps:,}; the last checkpoint is intact"
            advice = "try a lower learning rate, or smaller weights in the reward"
            raise InputError(f"{problem}; {advice}", file=self.folder, field="training.learning_rate") from None
        self._save_for_good()

    def _train(self) -> None:
        history = self.history
        settings = self.recipe.training
        logged = len(history.curve)
        counts = SafetyCounts(history.curve[-1] if history.curve else {})
        saved_at = history.seconds
        stage = int(settings.share_spent(history.steps, history.seconds) * (settings.evaluations + 1))
        with progress(f"Training on {scenario_title(self.recipe.scenario)}", 1.0) as update:
            for spent in rounds(self.simulator, self.learner, history):
                counts.add(self.simulator.episodes)
                for point in history.curve[logged:]:
                    point.update(counts.totals)
                    self.tracker.log_figures("train", point)
                logged = len(history.curve)
                if spent < 1 and history.seconds - saved_at >= settings.checkpoint_seconds:
                    self._save_if_possible()
                    saved_at = history.seconds
                if spent < 1 and int(spent * (settings.evaluations + 1)) > stage:
                    stage = int(spent * (settings.evaluations + 1))
                    self._evaluate_along_the_way()
                latest = f", return {history.evaluations[-1]['return_mean']:.1f}" if history.evaluations else ""
                update(spent, f"{history.steps:,} steps, {history.steps / history.seconds:,.0f}/s{latest}")

    def _save(self, folder: Path) -> None:
        Checkpoint(self.recipe, self.learner, self.history, self.tracker.uri, self.tracker.run_id).save(folder)
        if self.history.steps:
            trained = self.recipe.model_dump(mode="json") | {"steps": self.history.steps, "run_id": self.tracker.run_id}
            save_network(self.learner.average, folder, trained)

    def _save_if_possible(self) -> None:
        """A disk that is full now may have room later."""
        self.learner.require_finite()
        try:
            self._save(self.folder)
        except OSError as error:
            print(f"warning: {error.filename} was not saved, and training goes on: {error.strerror}", file=sys.stderr)

    def _save_for_good(self) -> None:
        try:
            self._save(self.folder)
        except OSError as error:
            self._save(elsewhere := Path(tempfile.mkdtemp(prefix="duecare-run-")))
            problem = f"{error.strerror}. The weights are safe in {elsewhere}: copy its files here, and add --resume"
            raise InputError(problem, file=self.folder, field="--out") from None

    def finish(self) -> TrainingSummary:
        """Evaluate the policy beside IDM, log it as an MLflow model, and return the summary."""
        history = self.history
        episodes = self.recipe.training.evaluation_episodes
        policies: dict[str, Policy] = {"learned": QPolicy(self.learner.average), "idm": Idm()}
        results = {name: self._drive(policy, episodes, f"Evaluating {name}") for name, policy in policies.items()}
        comparison = compare(results)
        watched = {  # the curve ends, and meets IDM, on the episodes that it was drawn on
            name: self._row(summarise(replace(result, episodes=result.episodes.head(self._watched_episodes))))
            for name, result in results.items()
        }
        self.tracker.log_figures("evaluation", watched["learned"])
        self.tracker.log_figures("final", self._row(comparison["policies"]["learned"]))
        self.tracker.log_figures("idm", self._row(comparison["policies"]["idm"]))
        return {
            "format_version": FORMAT_VERSION,
            "simulated": True,
            "scenario": scenario_title(self.recipe.scenario),
            "seed": self.recipe.training.seed,
            "run_id": self.tracker.run_id,
            "tracking_uri": self.tracker.uri,
            "model_uri": log_policy(self.tracker, self.folder, history.steps),
            "device": self.learner.device.type,
            "steps": history.steps,
            "episodes": history.episodes,
            "seconds": history.seconds,
            "steps_per_second": history.steps / history.seconds,
            "evaluation": comparison,
            "evaluations": [*history.evaluations, watched["learned"]],
            "evaluations_idm": watched["idm"],
            "curve": history.curve,
        }

    @property
    def _watched_episodes(self) -> int:
        return max(self.recipe.training.evaluation_episodes // 4, 1)

    def _evaluate_along_the_way(self) -> None:
        row = self._row(summarise(self._drive(QPolicy(self.learner.average), self._watched_episodes)))
        self.history.evaluations.append(row)
        self.tracker.log_figures("evaluation", row)

    def _drive(self, policy: Policy, episodes: int, title: str | None = None) -> Evaluation:
        """The scenarios of a mix take turns, so the first episodes are a fair sample of all."""
        seeds = range(HELD_OUT_SEED, HELD_OUT_SEED + episodes)
        scenarios = list(self.simulator.slices)[:episodes]
        parts = [
            run_episodes(scenario, policy, self.recipe.sim, seeds[turn :: len(scenarios)], title=title)
            for turn, scenario in enumerate(scenarios)
        ]
        table = pd.concat([part.episodes for part in parts]).sort_values("seed", ignore_index=True)
        return replace(parts[0], scenario=self.recipe.scenario, episodes=table, swept=None)

    def _row(self, summary: EvaluationSummary) -> dict[str, float]:
        figures = {name: value for name in _TRACKED if (value := summary[name]) is not None}
        return {"steps": self.history.steps, "seconds": self.history.seconds, **figures}


def _checkpoint_to_resume(folder: Path, asked: Recipe) -> Checkpoint | None:
    if not (folder / CHECKPOINT).is_file():  # a run can be killed before its first
        print(f"There is no checkpoint in {folder} yet, so the run begins.", file=sys.stderr)
        return None
    saved = load_checkpoint(folder, asked)
    print(f"Resuming at step {saved.history.steps:,}, with the run's own seed and settings.", file=sys.stderr)
    return saved
