"""The gradient protocol on sub-bands that the nodes choose (Xi and Yeh's spectrum allocation)."""
