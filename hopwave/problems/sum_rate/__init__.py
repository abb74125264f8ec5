"""The weighted sum rate of one-hop flows that are all on the air at once."""
