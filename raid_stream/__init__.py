"""Self-learning anomaly detection for plant sensor streams."""
