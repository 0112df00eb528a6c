"""The high-fidelity mesh: boundaries, periodic pairs, point location and piecewise linear fields."""
