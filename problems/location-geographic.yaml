# A depot for the largest Swiss towns, away from two of them. The answer is in degrees, and
# distances are in km. The towns are from GeoNames (geonames.org, CC BY 4.0).
kind: location
points: {file: swiss-towns.csv, weight: population, name: town}
distance_limits:
  - {place: Bern, at_least: 50}
  - {place: [8.55, 47.37], at_least: 45}  # Zürich, by its longitude and latitude
