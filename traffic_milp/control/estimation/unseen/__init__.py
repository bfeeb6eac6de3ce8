"""The vehicles that a controller is not told of, inferred from loops and connected vehicles."""
