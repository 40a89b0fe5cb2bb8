"""Fits the weights by which skshrink reads noise. Run ``python -m training``."""
