"""Data centres that speak the FDSN's web services."""
