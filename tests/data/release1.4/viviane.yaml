model: viviane
replicates: 2
parameters: {L: 60, alpha: 0.3, record_languages: true, map_size: 20}
