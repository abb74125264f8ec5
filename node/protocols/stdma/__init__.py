"""Spatial-reuse TDMA with proportionally fair rates (Soldati's thesis, chapter 4)."""
