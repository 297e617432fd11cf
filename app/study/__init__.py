"""A study: one optimizer on one problem, in either mode. Workers import `evaluator` alone."""
