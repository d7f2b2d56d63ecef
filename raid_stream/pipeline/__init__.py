"""Private. Log records to events: ordering, row assembly, alarms and state. No I/O."""
