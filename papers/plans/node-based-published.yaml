name: "Node-based control: the published step sizes beside ours"
scenarios: [gradient-diamond, gradient-10]
vary: {protocol.method: [paper, fast], activity: [1, 0.5]}
fixed: {rounds: 10000}
