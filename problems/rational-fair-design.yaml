# Three unit costs that depend on a design (x, y). Make the two largest small together.
kind: rational
variables:
  x: [0, 2]
  y: [0, null]  # the constraints bound it
functions:
  - (1 + x^2) / (1 + y)
  - (2 + y^2) / (1 + x)
  - 1 / (0.5 + x * y) + x / 4
objective: {type: kcentrum, k: 2}
constraints:
  - x + 2*y <= 3
  - (x - 1)^2 + (y - 1)^2 >= 0.25  # a disc that is ruled out
