name: "STDMA: DPC/ALP on a rolling frame of 2L and 3L slots"
scenarios: [stdma-10]
fixed: {protocol.method: dpc-alp}
vary: {protocol.horizon: [72, 108]}
