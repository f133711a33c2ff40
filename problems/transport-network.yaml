# Which plants to open, when each has lanes to only some towns, and lanes have limits.
kind: transport
supply: {North: 60, River: 60, South: 60, Port: 80}
demand: transport-depots-demand.csv
lanes: {file: transport-network-lanes.csv, from: plant, to: town}
capacity: most                           # a column of the lanes
cost:
  linear: rate
  tariff: {breaks: [10], rates: [3, 1]}  # handling: 3 a tonne up to 10 tonnes, and then 1
production:
  fixed: {North: 300, River: 250, South: 280, Port: 320}
