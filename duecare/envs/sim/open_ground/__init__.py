"""Open ground: road users carry a heading and a curvature, the shield bounds both, and routes only supply goals."""

__all__: list[str] = []
