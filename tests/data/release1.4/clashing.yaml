model: clashing.py
replicates: 2
parameters: {order: shift_first, L: 8, p: 0.05, iterations: 10, crossing_level: [0.9, 7]}
