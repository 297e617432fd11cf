"""What differs between operating systems: process trees, consoles, folders and shells."""
