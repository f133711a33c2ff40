# The portfolio whose worst tenth of months is best on average. The returns are simulated.
kind: linear
sense: maximize
outcomes: linear-returns.csv
objective: {type: cvar, alpha: 0.1}
bounds: [0, 0.35]
constraints:
  - sum(x) == 1
  - world_shares + small_shares + emerging_shares >= 0.3
  - gold + commodities <= 0.15
