# Blanco, El-Haj-Ben-Ali and Puerto, Table 4: k-centrum problems in 2-D.
tables:
  - {family: kcentrum, dim: 2, sizes: paper, runs: 10}
