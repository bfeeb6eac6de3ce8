# The next light on an outside vehicle's route. Stamped on the clock of the vehicle's odometry.
std_msgs/Header header
# Empty if there is no light within reach. The other fields then mean nothing.
string signal
# The place of the light in the signal's state.
int32 link
# From the front bumper to the stop line, in the lab's units.
float64 distance
# MovementPhaseState of SAE J2735, as in SignalState. 0 if the news is too old.
uint8 phase
# Seconds from the stamp until that phase ends: at the earliest, and by the plan. NaN if unknown.
float64 min_seconds
float64 likely_seconds
