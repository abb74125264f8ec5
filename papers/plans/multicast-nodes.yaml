name: "RPCD multicast with interference: the decomposition at the nodes"
scenarios: [rpcd-multicast-interference]
vary:
  flows.m.size_mbit: [1, 5, 10, 15]
  protocol.coding: [true, false]
fixed: {protocol.method: paper, rounds: 2000, optimum: false}
