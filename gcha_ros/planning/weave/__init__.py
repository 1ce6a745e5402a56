"""Woven timetables: trips leave at even steps, and each takes whichever sensors are due along its way."""
