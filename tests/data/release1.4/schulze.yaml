model: schulze
replicates: 8
parameters: {order: shift_first, L: [8, 10], p: [0.04, 0.06], iterations: 100, record_every: 20, snapshots: [50, 10]}
