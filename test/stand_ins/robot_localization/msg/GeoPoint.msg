# The real service takes this from geographic_msgs.
float64 latitude
float64 longitude
float64 altitude
