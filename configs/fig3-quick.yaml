# Fig. 3, small enough to run in seconds
model: schulze
seed: 1
replicates: 3
parameters:
  - &network
    topology: network
    N: [2_000, 10_000, 50_000]
    F: 8
    Q: 5
    p: 0.07             # the paper gives none for its first panel
    q: 0.59
    r: 0.9
    iterations: 1000
  - <<: *network
    p: 0.5
    i: 2
