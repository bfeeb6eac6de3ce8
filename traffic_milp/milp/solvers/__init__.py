"""Solver back ends. No solver object leaves this package."""
