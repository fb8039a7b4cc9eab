"""Reading: files, pipes and arrays become aligned pairs of views."""
