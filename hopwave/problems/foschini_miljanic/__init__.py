"""The least total power at which every link meets a target SINR (Foschini and Miljanic)."""
