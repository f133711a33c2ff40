# Blanco, El-Haj-Ben-Ali and Puerto, Table 6: the range problem in 2-D and 3-D.
tables:
  - {family: range, dim: 2, sizes: paper, runs: 10}
  - {family: range, dim: 3, sizes: paper, runs: 10}
