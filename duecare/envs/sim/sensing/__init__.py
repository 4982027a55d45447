"""Driving on imperfect sensing: the ego decides, and is shielded, in a second world that holds what it is told."""
