version: 1
kind: location
name: four corners
points: {file: corners.csv, columns: [east, north], weight: tonnes, count: clients, name: site}
norm: 2
objective: {type: kcentrum, fraction: 0.5}
bounds: [[0, 6], [0, 8]]
constraints: ["x1 + x2 >= 1"]
solver: {gap: 1e-7, time_limit: 100}
