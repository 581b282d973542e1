"""Guesses at what a source holds, from its names and values, for a first configuration."""
