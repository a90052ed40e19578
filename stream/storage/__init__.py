"""Tables of rows and their labels, and how they are saved and read back."""
