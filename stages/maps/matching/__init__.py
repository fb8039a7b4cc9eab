"""True disparity, by matching the reference views or from maps that the user supplies."""
