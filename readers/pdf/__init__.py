"""Readers for insurers' annual statements as they are filed, in PDF."""
