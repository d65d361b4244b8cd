"""The transit model: orbit, occultation integral and exposure."""
