"""What a posterior says, and how it is stored."""
