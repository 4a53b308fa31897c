"""The methods that correct a fix onto the map."""
