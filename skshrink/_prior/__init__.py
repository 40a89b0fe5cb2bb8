"""Stage 4: learn P and sigma_x from noisy coefficients."""
