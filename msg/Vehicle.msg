# A CAV or an HDV. The defaults are those of a passenger car.
string id
bool is_cav
string lane
# Of the front bumper, from the start of the lane.
float64 position
float64 speed
# The ordinary edges ahead, from the current one or, inside a junction, the next. Empty if unknown.
string[] route
# Seconds since it last moved.
float64 waiting
string vehicle_class "passenger"
float64 length 5.0
float64 min_gap 2.5
float64 max_speed 55.0
# The share of a speed limit at which it drives.
float64 speed_factor 1.0
float64 accel 2.6
float64 decel 4.5
float64 headway 1.0
# The front bumper in the map frame, and radians counter-clockwise from east.
float64 x
float64 y
float64 heading
