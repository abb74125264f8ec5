"""The scenario, its checks, and the network that it describes at each round."""
