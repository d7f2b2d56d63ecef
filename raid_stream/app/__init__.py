"""Private. The Faust app: agents, tables and transactions."""
