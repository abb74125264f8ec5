name: "STDMA: DPC/ALP and RTS-CTS on random networks"
generate: [{kind: random, protocol: stdma, nodes: 10}]
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
vary: {protocol.method: [dpc-alp, rts-cts]}
