"""Private. Kafka without Faust: clients, topics and the control records."""
