# Ogryczak and Śliwiński, Table 2: the deviational model.
tables:
  - {family: owa, sizes: paper, runs: 20, solver: {method: deviational, time_limit: 500}}
