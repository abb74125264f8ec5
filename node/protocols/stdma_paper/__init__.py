"""The schedulers of Soldati's thesis, chapter 4, in which no node leads."""
