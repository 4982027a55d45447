"""How the other road users behave: IDM, MOBIL, junctions, walkers and replay."""
