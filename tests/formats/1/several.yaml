version: 1
kind: location
points: [[0, 0], [2, 0], [10, 0], [10, 3], [11, 3]]
facilities: 2
norm: 1
