"""Soil water balances, climate classes, crops, and the balances that measure evaporation."""

from gridetp.balance import measured
from gridetp.balance.classes import climate_class
from gridetp.balance.crops import Crop, crop_table
from gridetp.balance.risk import sowing_risk
from gridetp.balance.seasons import crop_balance
from gridetp.balance.soil import water_balance
from gridetp.balance.state import saved_options

__all__ = [
    "Crop",
    "climate_class",
    "crop_balance",
    "crop_table",
    "measured",
    "saved_options",
    "sowing_risk",
    "water_balance",
]
