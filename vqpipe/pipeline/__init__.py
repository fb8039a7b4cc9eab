"""Finding stages, ordering them, and running them on threads."""
