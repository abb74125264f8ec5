"""Power control to a target SINR (Foschini and Miljanic, 1993)."""
