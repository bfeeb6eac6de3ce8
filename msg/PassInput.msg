# With cav_passes, what one on-board node is told in place of a CavInput.
CavInput input
# Those of its own that have just got through the radio.
Pass[] grants
# The CAV itself, and those on its foes' links.
Sighting[] sightings
