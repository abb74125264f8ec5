name: "STDMA: the contention graph, by its carrier sensing range"
scenarios: [stdma-10]
fixed: {protocol.method: contention-graph}
vary: {protocol.sensing_range: [1, 1.25, 1.5, 1.75, 2, 2.5, 5]}
