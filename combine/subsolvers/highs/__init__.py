"""HiGHS, a solver of integer programs: on a whole view, and on the neighbourhoods of `lns`."""
