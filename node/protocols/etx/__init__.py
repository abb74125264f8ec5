"""Least-ETX routing at full power (De Couto, Aguayo, Bicket and Morris, 2003)."""
