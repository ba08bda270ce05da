"""Certificates and as-found reports, as PDF for people and as DCC XML for programs."""
