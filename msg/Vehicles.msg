# One half of a snapshot. The other is the Signals message with the same step.
std_msgs/Header header
# Control periods since the start.
int64 step
float64 time
# How often the plant takes up new commands, in seconds. Zero: as they arrive.
float64 step_length
# True if the plant waits for the answers, so that no deadline applies.
bool lockstep
Vehicle[] vehicles
