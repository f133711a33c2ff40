"""Problems whose answers can be worked out by hand."""

# The smallest circle around a right triangle has the hypotenuse as its diameter.
TRIANGLE = "kind: location\npoints: [[0, 0], [6, 0], [0, 8]]\nobjective: center\n"

EMPTY_REGION = TRIANGLE + 'constraints: ["x1 >= 2", "x1 <= 1"]\n'
MISSPELT = TRIANGLE + "nrom: 2\n"

# The worse of 2a and b, with a + b = 3, is best at a = 1 and b = 2.
SHARES = """\
kind: linear
sense: maximize
outcomes: [[2, 0, 0], [0, 1, 0]]
objective: worst
constraints: ["x1 + x2 + x3 == 3"]
"""

# Each customer is cheapest from its own supplier: 5 · 1 + 7 · 2.
ROUTES = """\
kind: transport
suppliers: [North, South]
customers: [Mill, Quay]
supply: [5, 7]
demand: [5, 7]
cost: {linear: [[1, 9], [9, 2]]}
"""
