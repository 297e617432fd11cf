"""`architecture="adaptive"`: notices when a run's timing drifts, and reshapes the run to suit."""
