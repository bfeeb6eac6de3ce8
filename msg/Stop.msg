# A halt that a vehicle's route prescribes, such as a bus stop: the one where it stands, or its next.
string vehicle
string lane
# Where its front bumper will stand, from the start of the lane.
float64 position
# The seconds that it will stand there, or has yet to.
float64 dwell
bool reached
