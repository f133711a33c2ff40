# A clinic for which the four longest trips are the shortest in all.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
objective: {type: kcentrum, k: 4}
