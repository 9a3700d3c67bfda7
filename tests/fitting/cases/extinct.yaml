model: extinct.py
samples: 1000
parameters:
  loss: {from: 0.01, to: 0.2}
