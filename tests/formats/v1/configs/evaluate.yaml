# duecare evaluate --scenario exit --policy planner --config configs/evaluate.yaml --out out/planner
# These are the defaults. --set overrides this file, and a flag such as --episodes overrides both.
format_version: 1

evaluation:
  episodes: null   # 100, or each task of a recording once
  seed: 0          # two seeds share no episode, and training uses none of them
  worlds: 64       # episodes driven side by side

sim:
  traffic: normal  # worst: as harsh as RSS allows. reckless: breaks it
  shield: true     # false drops the ego's RSS mask and its per-tick enforcement
