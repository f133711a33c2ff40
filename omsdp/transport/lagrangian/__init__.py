"""Branch and bound by Lagrangian decomposition into suppliers and customers."""
