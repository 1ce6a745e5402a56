"""The ground that robots drive on: maps, roads, layouts and closed areas."""
