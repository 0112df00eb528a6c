"""POD, minimisation, polynomials and elliptic solves, on plain arrays."""
