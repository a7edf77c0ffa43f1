"""Comparison, calibration, regional summaries, and stations to maps: xarray in and out."""

from gridetp.analysis.calibration import calibrate
from gridetp.analysis.comparison import compare, ranking
from gridetp.analysis.correction import apply_calibration
from gridetp.analysis.groups import group_summary
from gridetp.analysis.mapping import StationMap, map_grid, stations_to_map
from gridetp.analysis.regions import region_summary
from gridetp.analysis.statistics import RANKABLE, STATISTICS

__all__ = [
    "RANKABLE",
    "STATISTICS",
    "StationMap",
    "apply_calibration",
    "calibrate",
    "compare",
    "group_summary",
    "map_grid",
    "ranking",
    "region_summary",
    "stations_to_map",
]
