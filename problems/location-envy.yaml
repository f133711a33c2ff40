# A town hall with the least sum of differences between any two people's trips.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village, count: people}
objective: envy
