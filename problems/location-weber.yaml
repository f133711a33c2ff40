# A depot with the least total travel, outside a lake.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village, weight: people}
objective: weber
constraints: ["(x1 - 18)^2 + (x2 - 14)^2 >= 64"]
