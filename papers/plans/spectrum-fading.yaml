# Four nodes, since only there do the published steps come near the optimum before the samples begin.
name: "Spectrum allocation: following a channel that fades"
scenarios: [gradient-diamond]
seeds: [1, 2, 3]
vary:
  protocol.method: [paper, fast]
  channel:
    - {shadowing: {sigma_db: 3, time_s: 1000}}
    - {shadowing: {sigma_db: 3, time_s: 10}}
    - {shadowing: {sigma_db: 3, time_s: 1}}
    - {shadowing: {sigma_db: 3, time_s: 0.1}}
    - {fading: {doppler_hz: 10}}
fixed:
  protocol.name: subband
  protocol.bands: 4
  radio.bandwidth_mhz: 20
  flows.*.elastic: true
  rounds: 4000
