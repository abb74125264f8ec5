"""The updates of Xi and Yeh's spectrum allocation paper, as published."""
