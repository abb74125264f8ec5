format: 1
name: stored
scenarios: [harbour.yaml, gradient-diamond]
generate: [{kind: line, name: four, nodes: 4, flows: 1, protocol: gradient}]
seeds: [1]
vary: {solver: [nodes, central]}
fixed: {loss: 0.1, rounds: 1000, protocol.cost: delay}
