name: "STDMA: DPC/ALP's power control on the WiMax network, on a rolling frame of 2L slots"
scenarios: [stdma-10-fixed]
fixed: {protocol.method: dpc-alp, protocol.power: variable, protocol.horizon: 72}
