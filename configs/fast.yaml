# A first look: within 0.1%, or the best that ten seconds give.
gap: 1e-3
time_limit: 10
