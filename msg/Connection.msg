# A way for vehicles across a junction, from one ordinary lane to another.
string from_lane
string to_lane
# The internal lanes between them, in driving order.
string[] via
# SUMO's letter: s, l, r, t, L or R.
string direction
# Empty without a signal.
string signal
# The place of its light in the signal's state, or -1.
int32 link
