"""The families that only `paper` has. Row names are listed in docs/paper-formulation.md."""
