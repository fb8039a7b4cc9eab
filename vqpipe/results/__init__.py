"""Rows, logs, pooling and summaries."""
