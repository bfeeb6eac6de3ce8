"""The families that `exact` adds to the trajectory model: free lights, and who passes when."""
