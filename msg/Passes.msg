# With cav_passes, this comes before each Tick, with the same time.
std_msgs/Header header
float64 time
# All that the cabinets hold. They are repeated at each step, since the radio may lose some.
Pass[] grants
# The CAVs with a grant, and whoever is crossing their junctions.
Sighting[] sightings
