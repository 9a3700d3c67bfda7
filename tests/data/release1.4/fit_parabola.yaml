model: fit_parabola.py
samples: 100
parameters:
  a: {from: -3, to: 3}
  b: {from: -3, to: 3}
  c: {from: -3, to: 3}
