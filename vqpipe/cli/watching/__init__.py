"""What `vqpipe tail` shows."""
