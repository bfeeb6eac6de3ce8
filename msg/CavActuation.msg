# What an on-board controller asks of its vehicle, for the plant's step that starts at `time`.
std_msgs/Header header
string vehicle
float64 time
# False releases the vehicle to its own driving.
bool has_speed
# To be reached at the end of the step.
float64 speed
# The lane of `edge` to be in or move to. -1 leaves it to the vehicle.
string edge
int32 lane -1
