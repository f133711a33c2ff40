# Blanco, El-Haj-Ben-Ali and Puerto, Table 2: the Weber problem in 3-D, at orders 2 and 3.
tables:
  - {family: weber, dim: 3, sizes: paper, runs: 10, solver: {order: 2}}
  - {family: weber, dim: 3, sizes: paper, runs: 10, solver: {order: 3}}
