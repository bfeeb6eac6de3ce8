# What holds on one lane for some vehicle classes only. Classes have SUMO's names.
string id
# The classes whose speed limit is not the lane's, and their limits.
string[] limit_classes
float64[] limits
# The classes that must halt short of the lane's end, and by how many metres.
string[] offset_classes
float64[] stop_offsets
