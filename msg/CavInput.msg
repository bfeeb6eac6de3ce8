# What one on-board node is told: the plant's next step, and any new commands for its vehicle.
string vehicle
float64 time
float64 step_length
CavCommand[] commands
