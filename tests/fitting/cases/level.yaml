model: level.py
samples: 1000
parameters:
  mu: {from: 0.5, to: 1.5}
  sigma: {from: 0.01, to: 0.5, scale: log}
