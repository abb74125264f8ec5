name: "Multi-user detection against STDMA"
generate:
  - {kind: random, protocol: mud, nodes: 6, flows: 30}
  - {kind: random, protocol: mud, nodes: 10, flows: 90}
  - {kind: random, protocol: mud, nodes: 15, flows: 210}
  - {kind: random, protocol: mud, nodes: 20, flows: 380}
  - {kind: random, protocol: mud, nodes: 30, flows: 870}
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
vary: {protocol.name: [mud, stdma]}
fixed: {solver: central, protocol.metric: max-min}
