"""Linear models of the concave cost: an LP on secants, and a MILP on flow levels."""
