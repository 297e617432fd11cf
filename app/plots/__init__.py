"""Functions that return a matplotlib figure. None of them opens a window or touches pyplot."""
