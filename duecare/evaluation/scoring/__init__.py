"""The driving score, after nuPlan's closed-loop one. It is found from tracks and a map, and knows nothing of RSS."""
