"""The paper's compositional maps: the polytope, Psi, the chart and the layers."""
