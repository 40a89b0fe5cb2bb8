"""Stage 5: shrink coefficients, and say what error to expect."""
