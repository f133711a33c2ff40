version: 1
kind: linear
sense: maximize
outcomes: [[2, 0], [0, 3]]
offsets: [1, 0]
objective: worst
constraints: ["sum(x) == 7", {matrix: [[1, 0]], sense: "<=", rhs: [6]}]
bounds: {x2: [0, 5]}
integer: [x1]
