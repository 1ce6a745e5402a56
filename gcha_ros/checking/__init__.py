"""What `gcha check` finds wrong with a fleet's file, and with the running fleet."""
