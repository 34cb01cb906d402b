"""The window: forms on the left, the answer on top, and its views below."""
