"""Power control and routing on sub-bands that the nodes choose (Xi and Yeh)."""
