"""The schedule MILP: when each signal group is green, and when each call for green is served."""
