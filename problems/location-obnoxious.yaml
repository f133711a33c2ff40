# A waste plant whose nuisance, which falls with the square of distance, is least in all.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village, weight: people}
cost: 1 / d^2
bounds: [[5, 35], [5, 25]]
