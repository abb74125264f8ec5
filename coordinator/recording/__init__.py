"""The run folder, and what is written to it during a run."""
