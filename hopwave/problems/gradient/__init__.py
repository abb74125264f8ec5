"""Joint power control, routing and admission on one band (Xi and Yeh)."""
