"""Light curves on one time system, and the windows around their transits."""
