"""Live positioning for transit vehicles."""
