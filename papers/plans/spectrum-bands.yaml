# With no list of links and this target, every pair is linked, so N is the chromatic number.
name: "Spectrum allocation: sub-bands on complete graphs"
generate: [{kind: grid, protocol: subband, flows: 0, name: complete}]
vary: {generate.nodes: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]}
fixed: {links: null, radio.sinr_target: 0.001, radio.processing_gain: 1.0e+5, optimum: false, rounds: 60}
