"""What the protocols that send each flow along one fixed route share."""
