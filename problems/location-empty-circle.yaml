# A quarry as far as possible from the nearest village.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
sense: maximize
objective: worst
bounds: [[5, 35], [5, 25]]
