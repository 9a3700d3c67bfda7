model: island.py
replicates: 2
parameters: {radius: 15, alpha: 0.3, record_languages: true, map_size: 31}
