# Mizutani and Yamashita, Table 6: both costs at order 2, on large problems.
tables:
  - family: cctp-quadratic
    sizes: [5x200, 5x400, 5x600, 10x100, 10x150, 10x200]
    runs: 5
    solver: {order: 2, time_limit: 14400}
  - family: cctp-sqrt
    sizes: [5x200, 5x400, 5x600, 10x100, 10x150, 10x200]
    runs: 5
    solver: {order: 2, time_limit: 14400}
