name: "STDMA: RTS-CTS with the neighbours' reservations alone"
scenarios: [stdma-10]
fixed: {protocol.method: rts-cts, protocol.knowledge: local}
vary: {loss: [0, 0.1]}
