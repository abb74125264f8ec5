# Both networks have L = 36 links.
name: "STDMA: the best group, on a rolling frame of 2L and 3L slots"
scenarios: [stdma-10, stdma-10-fixed]
fixed: {solver: rolling}
vary: {protocol.horizon: [72, 108]}
