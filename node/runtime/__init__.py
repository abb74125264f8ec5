"""What runs a protocol: the actor, its worker, and the message router between them."""
