"""How an input holds its two views, and splitting them into eyes."""
