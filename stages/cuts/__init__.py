"""Where one scene ends and the next begins."""
