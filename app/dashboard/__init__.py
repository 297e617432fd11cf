"""The terminal dashboard: an observer of a run, the same in both modes."""
