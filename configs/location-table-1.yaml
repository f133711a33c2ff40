# Blanco, El-Haj-Ben-Ali and Puerto, Table 1: the Weber problem in 2-D, at orders 2 and 3.
tables:
  - {family: weber, dim: 2, sizes: paper, runs: 10, solver: {order: 2}}
  - {family: weber, dim: 2, sizes: paper, runs: 10, solver: {order: 3}}
