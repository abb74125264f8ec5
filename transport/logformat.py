"""What the writers and readers of a message log share. docs/logs.md gives its layout."""

LOG_FORMAT = 1
LOST = "lost"
NODE_DOWN = "receiver down"
