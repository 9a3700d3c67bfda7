model: stopped.py
replicates: 8
parameters: {order: shift_first, L: 8, p: [0.05, 0.06], iterations: 200, record_every: 20}
