# The vehicles that an operator has told to stand still.
# True for every CAV and outside vehicle, present or to come.
bool all
string[] vehicles
