"""Work that is built on whole fits: simulating them, comparing laws, and surveying many stars."""
