"""Private. The method: moments, windows, scorers, limits and change points. Numbers only."""
