"""Backups: `file` is their format, `taking` makes one, and `restoring` puts one back."""
