# Fig. 2: the largest language on lattices with holes, and the full lattice's hysteresis.
# The paper gives no parameters, so this is its base model.
model: schulze
seed: 1
replicates: 10
parameters:
  - &lattice
    order: shift_first
    L: 100
    F: 8
    Q: 2
    q: 0
    r: 1
    iterations: 500
    start: dominant
    rho: [0.2, 0.3, 0.4, 0.5, 0.7, 1]
    p: {from: 0.00001, to: 1, steps: 51, scale: log}
  - <<: *lattice
    start: fragmented
    rho: 1
