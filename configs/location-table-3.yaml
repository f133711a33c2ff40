# Blanco, El-Haj-Ben-Ali and Puerto, Table 3: the center problem in 2-D and 3-D.
tables:
  - {family: center, dim: 2, sizes: paper, runs: 10}
  - {family: center, dim: 3, sizes: paper, runs: 10}
