"""Good flows, by pivots between vertices of the transportation polytope."""
