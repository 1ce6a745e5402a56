"""What is believed about each sensor and each charger."""
