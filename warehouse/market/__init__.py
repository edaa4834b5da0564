"""Calendars, the sessions and slots that they give, and what moves a price falsely: splits, dividends and spikes."""

from .zone_rules import use_newest_rules

use_newest_rules()
