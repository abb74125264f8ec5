"""Messages delivered by a deadline at least power."""
