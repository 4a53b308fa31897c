"""The commands that need no vehicle: demo, simulate and replay."""
