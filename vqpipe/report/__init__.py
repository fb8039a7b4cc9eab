"""Reports: one HTML file that works offline, its figures, and pictures of maps."""
