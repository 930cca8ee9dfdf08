"""Reads the database for the web page and for exports."""
