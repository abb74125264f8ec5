name: "STDMA: the nodes' schemes on a growing frame, with and without loss"
scenarios: [stdma-10]
vary: {protocol.method: [dpc-alp, rts-cts, wimax, contention-graph, probing], loss: [0, 0.1]}
