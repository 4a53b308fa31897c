"""Work on a whole fleet at the centre."""
