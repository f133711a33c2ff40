# A school that weighs the longest trip against the sum of the others.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
objective: {type: centdian, alpha: 0.2}
