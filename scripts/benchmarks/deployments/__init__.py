"""Benchmarks of deployments that change under way."""
