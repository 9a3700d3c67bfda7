model: branching
replicates: 2
parameters: {steps: 50}
