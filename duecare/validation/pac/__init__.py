"""Is a sensor probably approximately correct (PAC): good enough to drive on?"""
