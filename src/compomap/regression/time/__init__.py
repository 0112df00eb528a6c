"""Regression over runs in time: each run by itself, its ends, and a clock that brings the runs into step."""
