# A vehicle that a controller is not told of, and takes to be there.
string lane
float64 position
float64 speed
# How many vehicles it stands for; below 1, the chance that it is there.
float64 probability
