"""Max-min rates with multi-user detection (Soldati's thesis, chapter 5)."""
