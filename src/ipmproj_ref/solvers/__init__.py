"""Solvers, behind one interface and one registry."""
