"""The MILP: a model builder, a file for each constraint family, formulations and solvers."""
