# Fig. 6: Hamming distance against geographic distance, on the lattices of Fig. 4
model: viviane
seed: 1
replicates: 10
parameters:
  variant: b
  L: 20000
  alpha: 0.1
  m: 63
  M_max: 255
  bits: 13
  record_languages: true  # for the pairs of languages in Fig. 6
