"""What every process of the graph needs around its nodes."""
