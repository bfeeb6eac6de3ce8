# A vehicle at a junction, as its own sensors and those beside it see it. No radio is involved.
string vehicle
string signal
int32 link
# From its front to the stop line; negative past it.
float64 distance
# From the stop line until its rear is out of the junction.
float64 across
# Seconds after that until its window may close. Mostly negative.
float64 clearance
float64 speed
float64 accel
float64 decel
# Its top speeds before the line and past it.
float64 approach_limit
float64 crossing_limit
# What it is doing now, in m/s^2.
float64 acceleration
# Seconds by which a change of speed acts early: half a step under Euler's method.
float64 braking_lead
float64 headway
# Metres to the vehicle ahead, less the standstill gap. Infinite without one.
float64 leader_gap
float64 leader_speed
float64 leader_acceleration
# The vehicle ahead takes the same way across.
bool follows_across
