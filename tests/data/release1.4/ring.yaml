model: ring.py
replicates: 2
parameters: {order: shift_first, N: 50, shortcuts: [0, 10], p: 0.05, iterations: 20}
