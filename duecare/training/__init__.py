"""Learning a Q-function: the replay buffer, the learner and checkpoints."""

__all__: list[str] = []
