"""The settings of a fit, and their YAML form."""
