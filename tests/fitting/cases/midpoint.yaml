model: midpoint.py
samples: 500
parameters:
  rate: {from: 0.03, to: 0.3}
  half: {from: 1880, to: 1940}
