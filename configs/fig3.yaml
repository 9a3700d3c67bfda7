# Fig. 3: Schulze's model on directed networks of up to 10 million people
model: schulze
seed: 1
replicates: 10
parameters:
  - &network            # the first panel; the config `takeovers` has many more of these runs
    order: shift_first
    topology: network
    N: [1_000, 3_000, 10_000]
    F: 8
    Q: 5
    p: 0.01             # the paper's realistic rate, in its base model
    q: 0
    r: 1
    iterations: 1000
  - <<: *network        # the other panels, as in the paper's caption
    N: [100_000, 1_000_000, 10_000_000]
    p: 0.5
    q: 0.59
    r: 0.9
    i: 2
    iterations: 100
