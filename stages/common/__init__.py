"""What stages are built from: the grid of blocks, gradient operators and small filters."""
