# Adds to the snapshot with the same step. A plant that publishes it does so at every step.
std_msgs/Header header
# That of the Network message. It may be left empty.
string run
int64 step
Stop[] stops
# The lanes whose speed limit a sign has changed, and their limits now.
string[] limit_lanes
float64[] limits
# The passes that the cabinets hold.
Pass[] passes
# Where `sensing` has loops, a reading for each.
LoopReading[] loops
# The vehicles whose number of people is known, and those numbers.
string[] occupied_vehicles
float64[] occupants
