version: 1
kind: transport
supply: [4, 9]
demand: [4, 9]
cost: {linear: [[1, 5], [5, 1]], sqrt: 2, fixed: 1, constant: 0.25}
