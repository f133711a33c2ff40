# A relay that serves two routes: the worse of them counts, and each is a function of
# the distances d1, d2, ... to the villages in the table's order.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
functions: ["d1 + d2", "(d3^2 + d4^2) / (10 + d5)"]
objective: worst
