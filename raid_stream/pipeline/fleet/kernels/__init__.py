"""Private. The compiled stages around a scorer: sort, gather, and raise alarms."""
