scenarios: [gradient-diamond]
seeds: [1, 2]
vary: {protocol: [gradient, central]}
