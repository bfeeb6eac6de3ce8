# One lane of an edge. An internal lane lies inside a junction.
string id
string edge
int32 index
float64 length
float64 speed_limit
float64 width
# The centre line, in the map frame.
float64[] shape_x
float64[] shape_y
bool internal
# The vehicle classes that may use it: SUMO's names, separated by spaces.
string allows
