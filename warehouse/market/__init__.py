"""Calendars, and the sessions that they give."""
