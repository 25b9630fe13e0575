"""Readers of graphs, tables and logs; result and checkpoint files."""
