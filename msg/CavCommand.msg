# A speed profile and lane orders for one CAV.
string vehicle
string controller
# The snapshot that this answers.
int64 step
float64 time
float64 expires
# The speed at `time` and at each second after it, linear in between.
float64[] speeds
# The lane of `edge` to be in, or move to, during each second. Empty leaves it to the CAV.
string edge
int32[] lanes
