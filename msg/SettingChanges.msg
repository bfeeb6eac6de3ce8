# Where one controller departs from the settings with which the run began.
string run
string controller
# All so far, each as STEP:CONTROLLER:NAME=VALUE, like the setting `setting_changes`.
string[] changes
