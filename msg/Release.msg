# When and how fast a signal expects a vehicle to cross its stop line.
string vehicle
float64 time
float64 speed
