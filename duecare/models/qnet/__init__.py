"""The Q-network: its layers, the policy that drives by it, and its files."""
