# Where on the island, and off the lake, is one farthest from every village?
kind: location
name: the emptiest place
points: [[2, 2], [5, 1], [9, 2], [10, 6], [7, 9], [3, 8], [1, 5]]
objective: worst
sense: maximize
inside: [[1, 1], [6, 0], [10, 1], [11, 7], [8, 10], [5, 8.5], [2, 9], [0, 5]]
outside: [[4, 4], [6, 3], [8, 5], [6, 7], [4.5, 6]]
