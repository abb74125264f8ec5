name: "RPCD multicast with interference: Algorithm 1, solved exactly"
scenarios: [rpcd-multicast-interference]
vary:
  flows.m.size_mbit: [1, 3, 5, 7, 10, 13, 15, 17, 20]
  protocol.coding: [true, false]
fixed: {solver: descent, optimum: false}
