"""Arithmetic in working time, across calendars, absences and time zones."""
