"""The channel model: the gain between any two nodes, on a band, at a time."""
