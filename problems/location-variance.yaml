# A stadium for which people's trips vary least.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village, count: people}
objective: variance
