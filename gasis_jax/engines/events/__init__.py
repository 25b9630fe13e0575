"""The exact, continuous-time engine: Gillespie's direct method, compiled by Numba."""
