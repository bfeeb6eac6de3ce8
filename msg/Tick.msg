# The plant is about to move from `time` to `time + step_length`, and asks for actuations.
std_msgs/Header header
# The latest snapshot.
int64 step
float64 time
float64 step_length
# The CAVs on the road.
string[] cavs
# In lockstep, the controllers whose answers to `step` come first. Empty in real time.
string[] awaited
