"""Responsibility-Sensitive Safety: train under a shield, evaluate policies, validate sensors."""

from duecare.core.errors import InputError

__all__ = ["InputError", "__version__"]
__version__ = "0.1.0"
