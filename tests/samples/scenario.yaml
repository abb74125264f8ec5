# Four sites, with ids that a careless reader would change.
format: 1
name: Zürich roofs
radio:
  bandwidth_mhz: 5
  noise_w: 1e-13
  max_power_dbm: 20
  gain_at_1m: 2.0e-4
  path_loss_exponent: 3
  processing_gain: 1000
nodes:
  - {id: 007, x: 0, y: 0}
  - {id: no, x: 40.5, y: 30}
  - {id: Müller, x: 40, y: -30.25}
  - id: 1.10
    x: 80
    y: 0
links: [[007, no], [007, Müller], [no, 1.10], [Müller, 1.10]]
flows:
  - id: video
    source: 007
    destination: 1.10
    rate_mbps: 12
  - {id: backup, source: 1.10, destination: 007, rate_mbps: 30, elastic: true, weight: 0.2}
protocol:
  name: gradient
  cost: delay
events:
  - {round: 300, fail_node: no}
