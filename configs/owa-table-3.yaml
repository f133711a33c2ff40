# Ogryczak and Śliwiński, Table 3: the dual of the deviational model.
tables:
  - {family: owa, sizes: paper, runs: 20, solver: {method: deviational-dual, time_limit: 500}}
