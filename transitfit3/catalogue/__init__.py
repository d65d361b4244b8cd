"""The catalogue of known transiting planets: reading it, and finding a star or a planet in it."""
