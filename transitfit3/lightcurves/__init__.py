"""From files and tables to light curves on one time system."""
