name: "STDMA: DPC/ALP with the candidates' starts as section 4.2.2 prints them"
scenarios: [stdma-10]
fixed: {protocol.method: dpc-alp}
vary: {protocol.entry: [coin, together]}
