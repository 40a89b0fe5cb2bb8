"""Stage 3: move planes into an orthonormal basis, and back."""
