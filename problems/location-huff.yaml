# A shop that wins the most customers, by Huff's model of their choice.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
sense: maximize
cost: b / (1 + h * d^(3/2))
parameters: {b: people, h: 0.1}
