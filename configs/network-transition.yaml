# The two starts against p on networks, where the paper sees no hysteresis
model: schulze
seed: 1
replicates: 8
parameters:
  - &network            # the parameters of Fig. 3's caption
    order: shift_first
    topology: network
    N: [1_000, 20_000]
    F: 8
    Q: 5
    q: 0.59
    r: 0.9
    iterations: 100
    record_every: 0
    start: [dominant, fragmented]
    p: {from: 0.001, to: 1, steps: 31, scale: log}
  - <<: *network        # the base model, as in Fig. 3's first panel
    q: 0
    r: 1
