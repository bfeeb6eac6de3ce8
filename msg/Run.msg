# What the plant is running.
string id
# The run's folder, on the plant's host.
string folder
# The resolved settings, as a settings file with its format_version.
string settings
