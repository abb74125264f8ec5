name: "STDMA: DPC/ALP after one pass of Do-ut-Des, as appendix B prints it"
scenarios: [stdma-10]
fixed: {protocol.method: dpc-alp, protocol.do_ut_des: once}
