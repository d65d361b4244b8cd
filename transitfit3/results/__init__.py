"""From a chain to what is reported of it, and how that is stored."""
