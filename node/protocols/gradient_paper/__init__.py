"""Xi and Yeh's scaled gradient projection, as published."""
