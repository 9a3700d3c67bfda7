model: parabola.py
samples: 600
parameters:
  a: {from: -3, to: 3}
  b: {from: -3, to: 3}
  c: {from: -3, to: 3}
