# At 30 nodes the solver takes minutes, and proves no optimum.
name: "STDMA with free routing, on the networks of multi-user detection"
generate:
  - {kind: random, protocol: mud, nodes: 6, flows: 30}
  - {kind: random, protocol: mud, nodes: 10, flows: 90}
  - {kind: random, protocol: mud, nodes: 15, flows: 210}
  - {kind: random, protocol: mud, nodes: 20, flows: 380}
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
fixed: {solver: central, protocol.name: stdma, protocol.metric: max-min, protocol.routing: free}
