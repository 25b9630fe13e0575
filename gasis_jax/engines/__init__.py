"""Stochastic engines and the master equation: arrays in, arrays out."""
