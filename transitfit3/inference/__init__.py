"""From light curves to a posterior."""
