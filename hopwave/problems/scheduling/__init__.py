"""What the problems of Soldati's thesis share: fixed routes, slots and column generation."""
