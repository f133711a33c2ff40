# Three depots supply eight towns. A route costs a charge for opening it, and then less for each
# further tonne. The tables are matched by name, so their order does not matter.
kind: transport
supply: transport-depots-supply.csv
demand: transport-depots-demand.csv
cost:
  fixed: 120
  power: {coefficient: transport-depots-rates.csv, exponent: 0.7}
