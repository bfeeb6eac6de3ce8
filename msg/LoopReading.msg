# What one loop sensed in the control period that has just ended.
string id
# How often something came onto it.
int32 pulses
# The share of the period for which it was covered.
float64 occupancy
