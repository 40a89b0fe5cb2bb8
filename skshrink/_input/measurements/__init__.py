"""Which planes, bands and columns hold measurements, and which must stay."""
