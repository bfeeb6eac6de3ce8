"""What the graph consists of, and the two launchers that start it."""
