"""SUMO: scenarios, the network reader, baselines, the plant, metrics and the run folder."""
