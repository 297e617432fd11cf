"""The management console, for a browser."""
