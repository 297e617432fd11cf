"""Makes of a study a job for browser tabs."""
