"""SUMO at work: starting it, sensing its traffic and acting on it."""
