# Viviane's diversity against area, under both readings of the mutation rule
# The two regimes, with ranges of area that were fixed before the first run:
#   langcomp plot growth runs/diversity.h5 --fit-range 4:1000
#   langcomp plot growth runs/diversity.h5 --fit-range 1000:250000
model: viviane
seed: 1
replicates: 400
parameters:
  variant: original
  L: 500
  alpha: [0.3, 0.73]
  mutation: [after_gain, before_gain]
  m: 127
  fitness_unit: 128     # as in the paper's program
  M_max: null
  record_growth: true
