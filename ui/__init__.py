"""The two front ends: the command line and the window. Only the command itself is public."""
