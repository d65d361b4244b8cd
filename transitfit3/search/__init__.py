"""Finding the period, the transits, the best fit and its outliers."""
