"""The parts of the verifier. They share no arithmetic with a planner, so that one mistake cannot be in both."""
