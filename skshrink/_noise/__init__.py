"""Stage 2: gather evidence of the noise, judge it, and apply the resulting model."""
