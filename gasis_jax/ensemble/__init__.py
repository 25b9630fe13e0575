"""Grids, batches, devices, resuming and statistics: builds the labelled result."""
