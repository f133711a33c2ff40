# The five location families in the published formulation, as docs/paper-tables.md shows them.
tables:
  - {family: weber, dim: 2, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: weber, dim: 3, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: center, dim: 2, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: center, dim: 3, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: kcentrum, dim: 2, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: kcentrum, dim: 3, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: range, dim: 2, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: range, dim: 3, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: trimmed, dim: 2, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
  - {family: trimmed, dim: 3, sizes: [10, 50], runs: 2, solver: {formulation: paper}}
