"""Rates from data: curves of prevalence, panels of states, and interaction logs."""
