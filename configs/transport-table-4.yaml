# Mizutani and Yamashita, Table 4: square-root costs at orders 2 and 3.
tables:
  - family: cctp-sqrt
    sizes: [5x5, 5x20]
    runs: 5
    solver: {order: 2, time_limit: 3600}
  - family: cctp-sqrt
    sizes: [5x5, 5x20]
    runs: 5
    solver: {order: 3, time_limit: 3600}
