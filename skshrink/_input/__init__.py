"""Stage 1: check what the user gave, and present it as blocks of samples."""
