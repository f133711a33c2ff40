# Himmelblau's function plus 1: a plain polynomial with four minimisers, which the relaxation finds.
kind: rational
variables: {x: [-5, 5], y: [-5, 5]}
functions: ["(x^2 + y - 11)^2 + (x + y^2 - 7)^2 + 1"]
solver: {method: moment, order: 3, gap: 1e-5}
