# A market that leaves out the three furthest villages and the two nearest.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
objective: {type: trimmed, k1: 3, k2: 2}
