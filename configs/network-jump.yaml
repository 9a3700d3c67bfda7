# Whether the largest language jumps or falls smoothly with p on networks.
# Each range has 50 values a decade, and spans the fall from over 0.75 to under 0.25.
model: schulze
seed: 2
replicates: 10
parameters:
  - &network            # the parameters of Fig. 3's caption
    order: shift_first
    topology: network
    N: [5_000, 20_000]
    iterations: 500
    transient: 50
    record_every: 0
    Q: 5
    q: 0.59
    r: 0.9
    p: {from: 0.0363078, to: 0.17378, steps: 35, scale: log}
  - {<<: *network, Q: 2, q: 0, r: 1, p: {from: 0.0363078, to: 0.144544, steps: 31, scale: log}}
