# What routing by marginal cost gains over one path a flow, and what each pays for lost messages.
#
#     hopwave sweep examples/routing.yaml --out runs/routing
name: Three ways to route, under loss
scenarios: [gradient-10]
seeds: [1, 2, 3]
vary:
  protocol: [gradient, fewest-hops, etx]
  loss: [0, 0.3]
