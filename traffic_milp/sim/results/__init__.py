"""A run's folder, and the figures and records in it."""
