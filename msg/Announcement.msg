# What one signal's controller tells its neighbours.
string signal
int64 step
float64 time
Release[] releases
# Free metres behind the queue, for each approach lane that has one.
string[] room_lanes
float64[] room_metres
