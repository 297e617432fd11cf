"""Genetic search, with and without a low-fidelity model."""
