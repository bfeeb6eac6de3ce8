# Right of way for one CAV on one link, while the light stays red for everybody else.
string vehicle
string signal
int32 link
# On the plant's clock. The CAV crosses the line in between, and soon enough to clear its foes.
float64 opens
float64 closes
