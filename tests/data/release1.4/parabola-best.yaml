# `langcomp fit` replaces this file unless you edit it (107cc522)
# New runs at the best point, from fitting parabola-round2.h5 to time_series (fit_parabola.csv)
# Data 11ad6df4
model: fit_parabola.py
seed: 3
replicates: 20
parameters:
  a: 0.046048
  b: 0.332141
  c: 0.0210479
fitted_to: '{"to":[{"time_series":["fit_parabola.csv",{"t":[-2.0,-1.0,0.0,1.0,2.0],"y":[0.04472,-0.17889,0.26833,-0.17889,0.04472],"y_se":[0.1,0.1,0.1,0.1,0.1]}]}],"data":"world"}'
