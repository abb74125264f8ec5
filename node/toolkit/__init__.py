"""Building blocks of distributed protocols, public through `hopwave`. See docs/toolkit.md."""
