# Share 40 tankers of water among five villages. An outcome is a village's days of supply: what it
# has in store, plus what its tankers add. The worst off comes first, then the second worst.
kind: linear
sense: maximize
names: [ashford, brook, cliff, dale, elm]
outcomes:
  - [1.5, 0, 0, 0, 0]
  - [0, 0.8, 0, 0, 0]
  - [0, 0, 2.5, 0, 0]
  - [0, 0, 0, 1.2, 0]
  - [0, 0, 0, 0, 0.6]
offsets: [2, 5, 0, 3, 6]
objective: lexicographic
integer: true
constraints:
  - sum(x) <= 40
  - cliff + dale <= 9     # both lie beyond one weak bridge
