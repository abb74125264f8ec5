# The thesis does not say how many networks it used here. Chapter 4 has ten.
name: "OFDMA: random networks"
generate: [{kind: random, protocol: ofdma, nodes: 10}]
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
vary: {solver: [central, inner-generation, greedy]}
