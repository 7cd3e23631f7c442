"""How kernels are compiled, cached and loaded, and the instructions that we add to them."""
