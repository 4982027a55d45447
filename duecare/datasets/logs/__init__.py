"""Sensor logs, the input of `validate`: the truth and what each sensor reported."""
