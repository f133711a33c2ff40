# A fire station whose furthest village is as near as possible, on a grid of streets.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
objective: center
norm: 1
