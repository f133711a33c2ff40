# A few sizes of each location table, as docs/paper-tables.md shows them.
tables:
  - {family: weber, dim: 2, sizes: [10, 100, 1000], runs: 2}
  - {family: weber, dim: 3, sizes: [10, 100, 500], runs: 2}
  - {family: center, dim: 2, sizes: [10, 100, 500], runs: 2}
  - {family: center, dim: 3, sizes: [10, 100, 500], runs: 2}
  - {family: kcentrum, dim: 2, sizes: [10, 100, 500], runs: 2}
  - {family: kcentrum, dim: 3, sizes: [10, 100, 500], runs: 2}
  - {family: range, dim: 2, sizes: [10, 100, 500], runs: 2}
  - {family: range, dim: 3, sizes: [10, 100, 500], runs: 2}
  - {family: range, dim: 2, sizes: [10, 100, 500], runs: 2, solver: {order: 3}}
  - {family: trimmed, dim: 2, sizes: [10, 100, 500], runs: 2}
  - {family: trimmed, dim: 3, sizes: [10, 100], runs: 2}
