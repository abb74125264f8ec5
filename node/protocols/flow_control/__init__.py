"""Alpha-fair rates and water-filling on orthogonal links."""
