"""One offline web page of runs and sweeps. Python prepares the data; assets/ draws it."""
