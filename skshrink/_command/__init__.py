"""The ``skshrink`` command."""
