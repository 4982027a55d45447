"""The simulator: its state, its step loop, the shield, the observation and the reward."""
