# Mizutani and Yamashita, Table 3: both costs at order 2.
tables:
  - family: cctp-quadratic
    sizes: [5x80, 5x100, 5x120, 5x140, 5x160]
    runs: 10
    solver: {order: 2, time_limit: 3600}
  - family: cctp-sqrt
    sizes: [5x80, 5x100, 5x120, 5x140, 5x160]
    runs: 10
    solver: {order: 2, time_limit: 3600}
