"""Recorded traffic, the input of `audit` and of driving among real cars.

A folder is read with its subfolders, in the order of their names. Each file that is refused gets a sentence, and the
rest go on. Hidden files are passed over, and a scenario's map or a meta file is read with the recording that it
belongs to. A warning that several files earn is given once, with their count. A map that you name with `--map` takes
the place of each recording's own, and must be in the same frame.

XML that declares entities is refused, and so is a lanelet or road over 100 km long.
"""
