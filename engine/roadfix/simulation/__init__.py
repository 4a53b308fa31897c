"""Simulated vehicles and their sensors, a generated town, and replay."""
