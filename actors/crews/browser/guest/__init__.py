"""What runs inside a tab's Pyodide, and in the rehearsal of that. It needs no compiled package."""
