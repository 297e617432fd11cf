"""Search guided by a Gaussian process, in a box that closes in on the optimum."""
