# A signal that can be controlled.
string id
float64 x
float64 y
Link[] links
# The states that it may rest in: one of G, g, s, r for each link.
string[] phases
# The cycle that it runs without commands: indexes of phases, and their seconds of green.
int32[] local_phases
float64[] local_greens
