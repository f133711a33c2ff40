# Range and trimmed mean on a box that shrinks, as docs/paper-tables.md shows them.
tables:
  - {family: range, dim: 2, sizes: [10, 100], runs: 2, solver: {shrink: 20}}
  - {family: range, dim: 3, sizes: [10, 100], runs: 2, solver: {shrink: 20}}
  - {family: trimmed, dim: 2, sizes: [10, 30], runs: 2, solver: {shrink: 20}}
