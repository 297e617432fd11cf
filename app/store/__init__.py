"""The run store: one SQLite file that holds a study."""
