"""Fair rates and water-filling on orthogonal links (Soldati's thesis, 3.3)."""
