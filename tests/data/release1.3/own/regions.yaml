model: regions.py
replicates: 2
parameters: {region: [north, south]}
