"""Speed and memory. Each figure is a ratio of two measurements in one run."""
