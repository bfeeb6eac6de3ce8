# The lights of one signal. Each array has an entry for each link.
string id
# SUMO's letters.
string lights
# Seconds since the link changed between green, yellow and red.
float64[] ages
# People waiting for the link, or crossing to its island. Empty where there are no crossings.
int32[] pedestrians

# Controllers do not read what follows.
# True while the signal follows commands, false on its local plan or SUMO's program.
bool commanded

# MovementPhaseState of SAE J2735 and ETSI SPaT.
uint8 UNAVAILABLE=0
uint8 DARK=1
uint8 STOP_THEN_PROCEED=2
uint8 STOP_AND_REMAIN=3
uint8 PRE_MOVEMENT=4
uint8 PERMISSIVE_MOVEMENT_ALLOWED=5
uint8 PROTECTED_MOVEMENT_ALLOWED=6
uint8 PERMISSIVE_CLEARANCE=7
uint8 PROTECTED_CLEARANCE=8
uint8 CAUTION_CONFLICTING_TRAFFIC=9
uint8[] phases

# When that phase ends, on the plant's clock. Empty where SUMO runs the signal.
float64[] min_end_times
float64[] likely_end_times
float64[] max_end_times
