version: 1
kind: rational
variables: {x: [0.5, null]}
functions: ["x + 4 / x", {functions: ["x", "1"], objective: worst}]
objective: {type: owa, lambda: [1, 0]}
constraints: ["x <= 5"]
