"""Power control for the weighted sum rate of one-hop flows."""
