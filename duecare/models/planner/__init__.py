"""The paper's planner: roll every allowed action out for 10 s and score it by its mean reward."""

from duecare.models.planner.search import Planner

__all__ = ["Planner"]
