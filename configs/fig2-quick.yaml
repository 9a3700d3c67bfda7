# Fig. 2, small enough to run in seconds
model: schulze
seed: 1
replicates: 4
parameters:
  - &lattice
    L: 50
    F: 8
    Q: 2
    q: 0.59
    r: 0.9
    iterations: 300
    start: dominant
    rho: [0.3, 0.4, 0.5, 0.7, 1]
    p: {from: 0, to: 0.6, steps: 21}
  - <<: *lattice
    start: fragmented
    rho: 1
