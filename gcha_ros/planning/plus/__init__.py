"""gcha-plus: harmonic periods, found by ruin-and-recreate search."""
