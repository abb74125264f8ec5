name: "OFDMA: the sample network"
scenarios: [ofdma-8]
vary: {solver: [central, inner-generation, greedy]}
