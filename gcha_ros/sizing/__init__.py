"""What to buy: robots, stations and docks, with the evidence and the cost."""
