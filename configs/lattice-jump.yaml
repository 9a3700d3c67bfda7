# Whether the largest language jumps or falls smoothly with p, on full lattices and with holes.
# Each range has 50 values a decade, and spans the fall from over 0.75 to under 0.25.
model: schulze
seed: 2
replicates: 10
parameters:
  - &lattice            # the model of Fig. 2
    order: shift_first
    L: [100, 400]
    iterations: 500
    record_every: 0
    rho: 1
    p: {from: 0.0398107, to: 0.0794328, steps: 16, scale: log}
  - {<<: *lattice, rho: 0.8, p: {from: 0.0363078, to: 0.0724436, steps: 16, scale: log}}
  - {<<: *lattice, rho: 0.7, p: {from: 0.0331131, to: 0.0691831, steps: 17, scale: log}}
  - {<<: *lattice, rho: 0.6, p: {from: 0.0275423, to: 0.057544, steps: 17, scale: log}}
  - {<<: *lattice, rho: 0.5, p: {from: 0.0199526, to: 0.0457088, steps: 19, scale: log}}
  - {<<: *lattice, rho: 0.4, p: {from: 0.00691831, to: 0.0275423, steps: 31, scale: log}}
  - {<<: *lattice, rho: 0.3, p: {from: 0.00120226, to: 0.0109648, steps: 49, scale: log}}
