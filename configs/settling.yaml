# A film of the Viviane model's continent as it is settled. Draw it with:
#   langcomp plot language-map runs/settling.h5 -o settling.gif
model: viviane
seed: 1
parameters:
  variant: a
  L: 400
  alpha: 0.05
  M_max: 2048
  origin: centre
  map_size: 200
  frames: 30
