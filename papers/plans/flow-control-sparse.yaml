# With few flows, some senders have capacity to spare on every link.
name: "Flow control: the thesis's price step, with few flows"
generate: [{kind: random, protocol: flow-control, nodes: 10, flows: 10}]
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
vary: {protocol.step_sequence: [sqrt, harmonic, constant]}
fixed: {protocol.method: paper, rounds: 4000}
