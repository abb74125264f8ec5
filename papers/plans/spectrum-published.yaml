name: "Spectrum allocation: the published updates on subband-10 at a quarter of its rates"
scenarios: [subband-10]
vary: {protocol.method: [paper, fast], activity: [1, 0.5]}
fixed:
  rounds: 3000
  flows.f0.rate_mbps: 5.6
  flows.f1.rate_mbps: 10.25
  flows.f2.rate_mbps: 8.8
  flows.f3.rate_mbps: 8.75
  flows.f4.rate_mbps: 23.25
