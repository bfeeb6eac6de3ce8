# Adds to the Network message of the same run.
string run
# Only the lanes that have something to add.
LaneDetails[] lanes
Loop[] loops
