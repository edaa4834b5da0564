"""Calendars, and the sessions that they give."""

from .zone_rules import use_newest_rules

use_newest_rules()
