# One signal's greens from `time` to `until`, by link and then by start.
string signal
# The snapshot that this answers.
int64 step
float64 time
float64 expires
float64 until
ExpectedGreen[] greens
