"""The on-board side of a vehicle that drives outside SUMO, and so without its safety checks."""
