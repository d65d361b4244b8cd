"""A whole fit, as users start it and as they get it back."""
