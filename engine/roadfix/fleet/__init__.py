"""Matching and reports over many vehicles."""
