name: "STDMA: the WiMax scheme, on a rolling frame of 2L slots"
scenarios: [stdma-10-fixed]
fixed: {protocol.method: wimax, protocol.horizon: 72}
vary: {loss: [0, 0.1]}
