"""Thin shells that carry the plain-Python parts' values over topics."""
