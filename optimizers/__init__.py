"""Problems, spaces, estimates and the ask/tell algorithms. Nothing here has I/O or a clock.

The public names are exported by `simcrew` itself.
"""
