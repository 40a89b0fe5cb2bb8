"""What every stage runs on: compilation, SIMD vectors, threads and messages."""
