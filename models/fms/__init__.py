"""A flexible manufacturing system: machines and vehicles, scheduled together."""
