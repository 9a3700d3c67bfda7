# The largest language against alpha in the original Viviane model, where the paper sees no jump
model: viviane
seed: 1
replicates: 100
parameters:
  variant: original
  L: [100, 300]
  m: 127
  M_max: 2048           # about 20 m, as the paper suggests
  alpha: {from: 0.001, to: 100, steps: 251, scale: log}   # 50 values a decade
