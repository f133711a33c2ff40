# There are depots in Warsaw and Kraków. Where should three more stand, so that the townspeople of
# Poland travel the least in all? The towns are those of towns.yaml.
kind: location
name: depots of Poland
points: {file: towns.csv, columns: [lon, lat], weight: population, name: town}
facilities: 3
existing: location-depots.csv
coverage: [50, 100, 150]
