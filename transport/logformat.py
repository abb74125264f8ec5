"""What the writers and readers of a message log share. docs/logs.md gives its layout."""

LOG_FORMAT = 1
LOST = "lost"
NODE_DOWN = "receiver down"
SENDER_DOWN = "sender down"  # while the message waited in its queue
QUEUE_FULL = "queue full"
WEAK_SIGNAL = "weak signal"
OUT_OF_RANGE = "out of range"
