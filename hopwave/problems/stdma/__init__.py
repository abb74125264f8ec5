"""Spatial-reuse TDMA with fair rates (Soldati's thesis, chapters 2 to 4)."""
