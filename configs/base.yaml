# Schulze's base model: Babel at high p, and the rise of one language at low p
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
    record_languages: true
    start: dominant
    p: [0.01, 0.5]      # the paper's realistic rate, and its high one
    iterations: 500
  - <<: *lattice
    start: fragmented
    p: 0.001            # a tenth of the realistic rate
    iterations: 5000
