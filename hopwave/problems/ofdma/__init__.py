"""A schedule over slots and subcarriers (Soldati's thesis, chapter 6)."""
