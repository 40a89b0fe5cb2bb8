"""Which elements are data, and what stands in for the others."""
