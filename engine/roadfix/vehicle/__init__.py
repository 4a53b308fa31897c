"""The service on the vehicle: live sources, outputs, and the loop that joins them."""
