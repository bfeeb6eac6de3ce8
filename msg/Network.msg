# Everything that does not change during a run.
# Unique to the run. A controller that hears a new one starts afresh.
string run
Lane[] lanes
Connection[] connections
Signal[] signals
