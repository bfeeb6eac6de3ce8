# How one controller reached its answer to snapshot `step`: a row of decisions.csv.
std_msgs/Header header
string controller
int64 step
# optimal, feasible, search, rule, or fallback:<why>
string outcome
string solver
int32 vehicles
int32 rows
int32 columns
int32 binaries
float64 objective
float64 milliseconds
