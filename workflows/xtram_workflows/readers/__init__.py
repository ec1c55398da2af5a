"""Other engines' output, read into the same form as a run."""
