name: "STDMA: DPC/ALP and RTS-CTS on random networks"
generate: [{kind: random, protocol: stdma, nodes: 10}]
seeds: [11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
vary: {protocol.method: [dpc-alp, rts-cts]}
