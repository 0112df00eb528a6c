"""The polytope, Psi, the displacement space and the compositional map."""
