# Square-root costs, solved by the moment relaxation of Mizutani and Yamashita.
# Compare the bound with --formulation paper, and with --method auto, which closes the gap.
kind: transport
supply: [14, 9, 12]
demand: [8, 5, 7, 6, 9]
cost:
  sqrt:
    - [4, 7, 3, 8, 5]
    - [6, 3, 6, 4, 7]
    - [5, 8, 4, 3, 4]
solver: {method: moment, order: 2}
