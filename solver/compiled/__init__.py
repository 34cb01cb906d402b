"""The hot loops, in C, and the means to call them."""
