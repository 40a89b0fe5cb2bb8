"""The one place where evidence becomes a model. Its door is ``verdict``."""
