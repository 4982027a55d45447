"""From judged frames to rates, dependence, the fusion bound and a verdict."""
