"""Where a run's processes live: in this one, forked locally, or on other hosts."""
