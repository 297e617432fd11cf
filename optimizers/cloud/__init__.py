"""A cloud of designs that follows a fitted quadratic, for searches over many numbers."""
