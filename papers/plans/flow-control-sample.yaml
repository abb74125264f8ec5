name: "Flow control: the thesis's price step, with a flow for every pair"
scenarios: [flow-control-10]
vary: {protocol.step_sequence: [sqrt, harmonic, constant], loss: [0, 0.1]}
fixed: {protocol.method: paper, rounds: 10000}
