"""Towns drawn from a seed: streets.py and nodes.py are the parts, plan.py joins them, and scenario.py fills them."""
