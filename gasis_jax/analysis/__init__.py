"""The questions that the papers ask of a sweep."""
