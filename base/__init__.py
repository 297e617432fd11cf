"""What every layer needs: the error classes, argument checks and lazy exports. Internal."""
