name: "STDMA: central schedules on the sample network"
scenarios: [stdma-10]
vary: {solver: [central, cross, mean-value-cross, two-step, greedy-two-step, tdma]}
