# Adds to the Effort message with the same controller and step.
std_msgs/Header header
string run
string controller
int64 step
# The most by which the plan misses a soft row of its model, in metres.
float64 slack
# optimal (proven), budget (the work ran out first), search (no MILP), or empty.
string schedule_outcome
# The chosen schedule's cost in vehicle-seconds, and a cost that no schedule can undercut.
float64 schedule_objective
float64 schedule_bound
# Unless `sensing` is full, the vehicles that the controller has inferred.
Estimate[] estimates
# The loops that it does not trust, and for each why: stuck, dead or miscounting.
string[] failed_loops
string[] loop_faults
