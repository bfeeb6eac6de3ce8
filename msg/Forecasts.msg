# Adds to the SignalCommands message with the same controller and step.
std_msgs/Header header
string run
string controller
int64 step
Forecast[] forecasts
