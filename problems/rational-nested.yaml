# Ordered objectives inside an ordered objective, and a weight that depends on the point.
kind: rational
variables: {x: [-1, 1], y: [-1, 1]}
functions:
  - functions: ["(x - 0.5)^2 + y^2", "(x + 0.5)^2 + (y - 0.5)^2"]
    objective: worst
  - functions: ["x / (2 + y)", "y / (2 - x)", "0.25"]
    objective: range
objective: {type: owa, lambda: ["1 + x^2", 2]}
