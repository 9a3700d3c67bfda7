model: bowl.py
samples: 128
parameters:
  a: {from: 0, to: 1}
  n: {from: 1, to: 5}
