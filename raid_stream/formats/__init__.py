"""Private. Bytes to readings: message formats and file readers. No Kafka."""
