model: prestige.py
replicates: 2
parameters: {order: shift_first, start: fragmented, L: 12, p: 0.02, iterations: 6, s: [0.1, 0.3]}
