# A small table of every family, to show that all of them work.
tables:
  - {family: weber, dim: 2, sizes: [10, 100], runs: 1}
  - {family: center, dim: 3, sizes: [10, 100], runs: 1}
  - {family: kcentrum, dim: 3, sizes: [10, 100], runs: 1}
  - {family: range, dim: 2, sizes: [10], runs: 1}
  - {family: trimmed, dim: 2, sizes: [10], runs: 1}
  - {family: multi-weber, sizes: [20x3], runs: 1}
  - {family: rational, sizes: [5], runs: 1}
  - {family: owa, sizes: [10x5, 20x10], runs: 1}
  - {family: cctp-quadratic, sizes: [3x5], runs: 1}
  - {family: cctp-sqrt, sizes: [3x5], runs: 1}
