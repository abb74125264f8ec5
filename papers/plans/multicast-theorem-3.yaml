# The five quantities that section 6 varies, with and without coding.
name: "RPCD multicast without interference: Algorithm 1 against the optimum"
scenarios: [rpcd-multicast]
vary:
  radio.bandwidth_mhz: [2, 5]
  protocol.slot_s: [0.5, 1]
  protocol.slots: [8, 20]
  flows.m.size_mbit: [2, 20]
  radio.noise_w: [2.0e-14, 2.0e-12]
  protocol.coding: [true, false]
fixed: {solver: descent}
