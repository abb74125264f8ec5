# On four bands some links have two, so all of (30) to (34) have something to move.
name: "Spectrum allocation: the published updates on four nodes"
scenarios: [gradient-diamond]
vary: {protocol.method: [paper, fast], activity: [1, 0.5]}
fixed: {protocol.name: subband, protocol.bands: 4, radio.bandwidth_mhz: 20, rounds: 15000}
