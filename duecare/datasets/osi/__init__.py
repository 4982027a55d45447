"""ASAM Open Simulation Interface, in .osi traces and MCAP. docs/osi.md says how each field is read."""
