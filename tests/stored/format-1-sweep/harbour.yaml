# Most keys of format 1, with decibels, an anchor, and ids that YAML 1.1 would misread.
$schema: hopwave.schema.json
format: 1
name: harbour
radio:
  bandwidth_mhz: 10
  noise_dbm: -100
  max_power_w: 0.1
  gain_at_1m_db: -37
  path_loss_exponent: 3
  processing_gain_db: 30
  sinr_target: 10
nodes:
  - {id: quay, label: Kai Süd, x: 0, y: 0, subbands: [0, 1], radios: 2, colour: 0, buffer_mbit: 20}
  - &small {id: no, x: 50, y: 25, max_power_dbm: 17, noise_w: 2e-13}
  - {<<: *small, id: 007, x: 45, y: -35}
  - {id: light, x: 95, y: 0}
links: [[quay, no], [quay, 007], [no, light], [007, light]]
one_way_links: [[no, 007]]
gains:
  - {from: quay, to: light, gain: 0}
  - {from: no, to: light, gain_db: -86}
  - {from: quay, to: no, gain: 1.5e-9, band: 0}
flows:
  - {id: radar, source: light, destination: quay, rate_mbps: 5, path: [light, no, quay], size_mbit: 2}
  - {id: charts, source: quay, destinations: [light], rate_mbps: 20, elastic: true, weight: 0.3}
protocol:
  name: gradient
  method: fast
  cost: queue
  capacity: high-snr
  prices: flood
  price_hops: 4
  bands: 4
  alpha: 2
  power: fixed
  horizon: 30
  subcarriers: 2
  radios: 1
  routing: fixed
  metric: max-min
  slots: 6
  slot_s: 0.5
  interference: other-nodes
  margin: 2
  coding: false
  coding_overhead: 0.05
  max_link_power_dbm: 10
  params: {step: 0.1, tags: [a, b]}
events:
  - {round: 10, fail_node: no}
  - {round: 20, join_node: no}
  - {round: 30, set_rate: {flow: radar, rate_mbps: 4}}
  - {round: 40, move_node: {id: 007, x: 55, y: -40}}
