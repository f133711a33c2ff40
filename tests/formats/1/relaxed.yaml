version: 1
kind: location
points: [[0, 0], [6, 0], [0, 8]]
objective: center
solver: {method: moment}
