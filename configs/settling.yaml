# A film of the Viviane model's continent as it is settled. The README's film is drawn with:
#   langcomp plot language-map runs/settling.h5 -o settling.gif --size 5.2x4
model: viviane
seed: 1
parameters:
  L: 300
  alpha: 1.5
  map_size: 300
  frames: 40
