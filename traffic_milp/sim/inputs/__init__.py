"""From a scenario's files to a network with signals."""
