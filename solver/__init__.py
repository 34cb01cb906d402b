"""The site model and its engines."""
