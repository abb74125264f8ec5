"""Problems that users write: the public classes, and what fits them to the internal seam."""
