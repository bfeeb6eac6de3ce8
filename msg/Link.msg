# One light of a signal, and the timing that it must keep.
int32[] foes
# The foes that go first while this link is permissive.
int32[] yields_to
float64 yellow
float64 all_red
float64 min_green
bool is_crossing
