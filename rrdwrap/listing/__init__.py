"""Records and past events as tables, JSON and CSV."""
