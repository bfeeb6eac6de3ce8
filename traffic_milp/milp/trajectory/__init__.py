"""The constraint families of the trajectory model, which `exact` and `paper` share."""
