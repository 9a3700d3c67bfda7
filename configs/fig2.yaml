# Fig. 2: the largest language on lattices with holes, and the full lattice's hysteresis
# The paper gives no parameters. q and r are those of its Fig. 3.
model: schulze
seed: 1
replicates: 10
parameters:
  - &lattice
    L: 100
    F: 8
    Q: 2
    q: 0.59
    r: 0.9
    iterations: 500
    start: dominant
    rho: [0.3, 0.4, 0.5, 0.7, 1]
    p: {from: 0, to: 0.6, steps: 61}
  - <<: *lattice
    start: fragmented
    rho: 1
