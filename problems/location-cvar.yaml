# A surgery with the shortest mean trip for the tenth of the people who live furthest.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village, count: people}
objective: {type: cvar, alpha: 0.1}
