# Any weights will do, worst trip first. The first of these grows towards the east.
# The villages are made up; their coordinates are in km.
kind: location
points: {file: location-villages.csv, columns: [east, north], name: village}
objective:
  type: owa
  lambda: ["1 + x1 / 40", 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, -0.5, -1]
