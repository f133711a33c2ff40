# Blanco, El-Haj-Ben-Ali and Puerto, Table 7: the trimmed-mean problem in 2-D and 3-D.
tables:
  - {family: trimmed, dim: 2, sizes: paper, runs: 10}
  - {family: trimmed, dim: 3, sizes: paper, runs: 10}
