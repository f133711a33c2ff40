# Ogryczak and Śliwiński, Table 1: the max-min model, by column generation.
tables:
  - {family: owa, sizes: paper, runs: 20, solver: {method: maxmin, time_limit: 500}}
