# A gap near the limit of double precision, with an hour to reach it.
gap: 1e-9
time_limit: 3600
