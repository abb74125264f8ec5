"""Joint power control, routing and admission (Xi and Yeh), by messages and measurements alone."""
