# Mizutani and Yamashita, Table 5: Table 4 again, in multiple precision. It needs the extra `gmp`.
tables:
  - family: cctp-sqrt
    sizes: [5x5, 5x20]
    runs: 5
    solver: {order: 2, backend: sdpa-gmp, time_limit: 3600}
  - family: cctp-sqrt
    sizes: [5x5, 5x20]
    runs: 5
    solver: {order: 3, backend: sdpa-gmp, time_limit: 14400}  # a run at 5x20 takes over an hour
