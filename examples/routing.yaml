# What routing by marginal cost gains over one path a flow, with a fifth of the messages lost.
#
#     hopwave sweep examples/routing.yaml --out runs/routing
name: Three ways to route
scenarios: [gradient-10]
seeds: [1, 2, 3]
vary: {protocol: [gradient, fewest-hops, etx]}
fixed: {loss: 0.2}
