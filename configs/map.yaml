# One small Viviane world with everything recorded: its map, genealogy and growth
model: viviane
seed: 1
parameters:
  variant: b
  L: 1000
  map_size: 500
  record_languages: true
  record_genealogy: true
  record_growth: true
