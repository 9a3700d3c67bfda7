# Fig. 4, small enough to run in seconds
model: viviane
seed: 1
replicates: 10
parameters:
  variant: b
  L: 3000
  alpha: 0.1
  m: 63
  M_max: 255
  bits: 13
  record_languages: true  # for the pairs of languages in Fig. 6
