"""Examples as lattices, the objective, the optimisers and the loop around them."""
