# The lights that a controller wants. The cabinet shows them as soon as that is safe.
string signal
# The snapshot that this answers.
int64 step
float64 time
float64 expires
# The state for each second from `time` on.
string[] lights
