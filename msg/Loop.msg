# An induction loop.
string id
string lane
# Of its upstream edge, from the start of the lane.
float64 position
float64 length
