"""Interim looks, with stopping rules that are exact for the design that was used."""
