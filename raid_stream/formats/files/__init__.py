"""Private. CSV, TSV and JSON Lines files as plants save them. `reader.FileReader` is the way in."""
