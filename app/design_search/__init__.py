"""Choosing a deployment: searches over architectures, each judged by emulating it."""
