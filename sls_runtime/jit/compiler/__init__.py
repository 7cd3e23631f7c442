"""The process that compiles kernels. Nothing else imports numba."""
