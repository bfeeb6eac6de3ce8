# One green of one link. Times are on the plant's clock, and are no promise.
int32 link
# In the past if it shows now.
float64 start
# The forecast's `until` if no end is foreseen.
float64 end
# A green that changes between protected and permissive is given as two.
bool is_protected
# Seconds: the mean absolute error of the signal's recent forecasts that looked as far ahead.
float64 start_error
float64 end_error
# Metres from the stop line to the back of those who wait for it, or are known to be coming.
float64 queue
# When the last of them crosses the stop line. No later than `start` if there is nobody.
float64 queue_clears
