"""How the other road users behave: IDM, MOBIL, junctions, walkers and replay.

Nobody reverses, and RSS does not keep road users from blocking one another for good. So all but the reckless keep
junctions clear. On a two-way road they stop 8 to 35 m short of anyone who comes head-on, and only the one who can
steer back drives on. Harsh drivers still swerve into the oncoming lane, until 3 s and 40 m before they meet somebody.
A policy that drives on through the room it was left ends nose to nose.
"""
