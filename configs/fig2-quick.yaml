# Fig. 2, small enough to run in seconds
model: schulze
seed: 1
replicates: 4
parameters:
  - &lattice
    order: shift_first
    L: 50
    F: 8
    Q: 2
    q: 0
    r: 1
    iterations: 300
    start: dominant
    rho: [0.2, 0.3, 0.4, 0.5, 0.7, 1]
    p: {from: 0.00001, to: 1, steps: 51, scale: log}
  - <<: *lattice
    start: fragmented
    rho: 1
