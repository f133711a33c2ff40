# Blanco, El-Haj-Ben-Ali and Puerto, Table 5: k-centrum problems in 3-D.
tables:
  - {family: kcentrum, dim: 3, sizes: paper, runs: 10}
