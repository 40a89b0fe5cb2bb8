"""Stage 2: learn the noise, and map data to planes with unit white noise."""
