name: "Spectrum allocation: ignoring the prices of distant nodes"
scenarios: [subband-10]
vary: {protocol.price_hops: [1, 2, 3]}
fixed: {rounds: 500}
