"""Scheduling with margins: for channels on which a power trial's verdict cannot be trusted."""
