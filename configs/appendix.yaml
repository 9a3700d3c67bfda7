# The Fortran program in the paper's appendix, with its own parameters
model: viviane
seed: 1
replicates: 1
parameters:
  variant: a
  L: 10000
  alpha: 0.05
  m: 127
  M_max: 2048
  fitness_unit: 128     # the program counts fitness in units of m + 1 people
  bits: 64
  i: 2
