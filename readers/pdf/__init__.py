"""Annual statements as they are filed, in PDF."""
