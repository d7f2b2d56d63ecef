"""Private. Recomputing history, and comparing it with what was published."""
