"""Certificates and reports: composed once as a `Document`, then written in each format."""
