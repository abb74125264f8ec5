"""Files to plain data and scenarios, and back. Nothing in a file is fetched or run."""
