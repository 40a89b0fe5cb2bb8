"""The public estimators and functions, which wire the stages together."""
