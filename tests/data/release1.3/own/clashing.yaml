model: clashing.py
replicates: 2
parameters: {order: shift_first, L: 12, p: 0.02, iterations: 6, update: [2, 3]}
