"""Places on the earth, as GIS programs and OpenStreetMap write them."""
