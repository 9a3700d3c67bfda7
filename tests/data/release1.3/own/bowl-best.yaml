# `langcomp fit` replaces this file unless you edit it (9fd224c7)
# Fresh replicates of the best point, from fitting bowl-round2.h5 to share = 0.4
# Data 0bb898d6
model: bowl.py
seed: 3
replicates: 20
parameters:
  a: 0.355769
  n: 4
fitted_to: '{"to":["share=0.4"],"data":"world"}'
