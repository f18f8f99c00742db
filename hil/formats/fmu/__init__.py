"""Functional Mock-up Units as files. Nothing here runs their code."""
