# One half of a snapshot. The other is the Vehicles message with the same step.
std_msgs/Header header
int64 step
float64 time
SignalState[] signals
