# A mast whose furthest and nearest villages differ least, on a ring road.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
objective: range
constraints: ["(x1 - 20)^2 + (x2 - 15)^2 == 36"]
