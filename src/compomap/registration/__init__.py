"""Sensors, landmarks, targets and penalties, the solver for one snapshot, and the greedy loop."""
