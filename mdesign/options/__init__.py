"""The options of each command, declared once. Nothing here loads NumPy."""
