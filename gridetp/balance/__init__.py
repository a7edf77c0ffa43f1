"""Soil water balances, climate classes, crops, and the balances that measure evaporation."""

from gridetp.balance.classes import climate_class
from gridetp.balance.soil import water_balance
from gridetp.balance.state import saved_options

__all__ = ["climate_class", "saved_options", "water_balance"]
