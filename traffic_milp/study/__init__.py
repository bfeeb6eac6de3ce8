"""Sweeps, benchmarks and reports."""
