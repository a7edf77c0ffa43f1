"""Loops that gather steps into periods, over arrays shaped (outer, time, inner).

Each converts and screens its values on the way. Sums run forward in time in float64, so that every
dimension order and chunking gives the same bits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridetp.kernels import sun
from gridetp.kernels.arithmetic import screened
from gridetp.kernels.compiling import compiled

Array = NDArray[Any]

SUM, HIGHEST, LOWEST, FLAGS = range(4)
DAY = 1440  # minutes


@compiled
def count_unusable(values: Array, scale: float, offset: float, limits: Array) -> tuple[int, int]:
    """How many values are missing, and how many impossible. `limits` is (time, 3): low, high, rounding."""
    missing = impossible = 0
    lowest, highest = limits[:, 0] - limits[:, 2], limits[:, 1] + limits[:, 2]
    for o in range(values.shape[0]):
        if values.shape[2] == 1:
            series = values[o].reshape(-1)
            for t in range(series.size):
                value = series[t] * scale + offset
                missing += value != value
                impossible += (value < lowest[t]) | (value > highest[t])
            continue
        for t in range(values.shape[1]):
            row, low, high = values[o, t], lowest[t], highest[t]
            for i in range(row.size):
                value = row[i] * scale + offset
                missing += value != value
                impossible += (value < low) | (value > high)
    return missing, impossible


@compiled
def gather_steps(
    values: Array, scale: float, offset: float, limits: Array, steps: Array, edges: Array, lengths: Array
) -> tuple[Array, Array, Array]:
    """For each period, the weighted sum of its valid steps, the days they cover and its longest gap in days.

    `steps` is (time, 3): weight, days from the period's start, and days of length. Period p is `lengths[p]`
    days long and holds the steps from `edges[p]` to `edges[p + 1]`.
    """
    shape = (values.shape[0], len(lengths), values.shape[2])
    total, covered, gap = np.zeros(shape), np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    reached = np.empty(shape[2], np.float32)  # where the last valid step ended
    for o in range(shape[0]):
        for p in range(shape[1]):
            if shape[2] == 1:  # a series has nothing to vectorise over, and is faster in registers
                own_sum = own_days = own_gap = own_end = 0.0
                for t in range(edges[p], edges[p + 1]):
                    value = screened(
                        values[o, t, 0] * scale + offset, limits[t, 0], limits[t, 1], limits[t, 2]
                    )
                    if value == value:
                        own_sum += value * steps[t, 0]
                        own_days += steps[t, 2]
                        own_gap = max(own_gap, steps[t, 1] - own_end)
                        own_end = steps[t, 1] + steps[t, 2]
                total[o, p, 0], covered[o, p, 0] = own_sum, own_days
                gap[o, p, 0] = max(own_gap, lengths[p] - own_end)
                continue
            sums, days, gaps = total[o, p], covered[o, p], gap[o, p]
            reached[:] = 0
            for t in range(edges[p], edges[p + 1]):
                row, low, high, rounding = values[o, t], limits[t, 0], limits[t, 1], limits[t, 2]
                weight, start, length = steps[t, 0], np.float32(steps[t, 1]), np.float32(steps[t, 2])
                for i in range(row.size):
                    value = screened(row[i] * scale + offset, low, high, rounding)
                    valid = value == value
                    sums[i] += value * weight if valid else 0.0
                    days[i] += length if valid else np.float32(0)
                    gaps[i] = max(gaps[i], start - reached[i] if valid else np.float32(0))
                    reached[i] = start + length if valid else reached[i]
            for i in range(shape[2]):
                gaps[i] = max(gaps[i], lengths[p] - reached[i])
    return total, covered, gap


@compiled
def gather_hours(
    values: Array, scale: float, offset: float, limits: Array, edges: Array, zone: Array, statistic: int
) -> tuple[Array, Array]:
    """For each local day, a statistic of its valid readings, and how many they are.

    In a cell of time zone z, day d holds the readings from `edges[z, d, 0]` to `edges[z, d, 1]`.
    """
    shape = (values.shape[0], edges.shape[1], values.shape[2])
    result, count = np.empty(shape), np.empty(shape, np.int32)
    low, high, rounding = limits
    for o in range(shape[0]):
        for d in range(shape[1]):
            for i in range(shape[2]):
                gathered = -np.inf if statistic == HIGHEST else np.inf if statistic == LOWEST else 0.0
                valid = 0
                for t in range(edges[zone[o, i], d, 0], edges[zone[o, i], d, 1]):
                    value = screened(values[o, t, i] * scale + offset, low, high, rounding)
                    if value != value:
                        continue
                    valid += 1
                    if statistic == SUM:
                        gathered += value
                    elif statistic == HIGHEST:
                        gathered = max(gathered, value)
                    elif statistic == LOWEST:
                        gathered = min(gathered, value)
                    else:
                        gathered = float(int(gathered) | int(value))
                result[o, d, i], count[o, d, i] = gathered, valid
    return result, count


@compiled
def share_of_sun(
    values: Array,
    scale: float,
    offset: float,
    limits: Array,
    edges: Array,
    zone: Array,
    count: Array,
    ends: Array,
    interval: int,
    day_of_year: Array,
    lat: Array,
    lon: Array,
) -> Array:
    """The share of each day's extraterrestrial radiation that falls in its valid readings.

    A reading covers the `interval` before its time in `ends`, both in minutes. `lon` is in degrees east of
    the meridian whose mean time the stamps keep.
    """
    share = np.ones(count.shape)
    low, high, rounding = limits
    for o in range(count.shape[0]):
        for d in range(count.shape[1]):
            sin_dec = sun.sin_declination(day_of_year[d])
            cos_dec, irradiance = sun.cosine_from_sine(sin_dec), sun.solar_irradiance(day_of_year[d])
            for i in range(count.shape[2]):
                if count[o, d, i] * interval >= DAY:
                    continue
                sky = (sun.sin_latitude(lat[o, i]), sun.cos_latitude(lat[o, i]), sin_dec, cos_dec, irradiance)
                whole, seen = sun.extraterrestrial_radiation(lat[o, i], day_of_year[d]) * DAY, 0.0
                if whole == 0:  # polar night
                    continue
                for t in range(edges[zone[o, i], d, 0], edges[zone[o, i], d, 1]):
                    if not np.isnan(screened(values[o, t, i] * scale + offset, low, high, rounding)):
                        angle = sun.hour_angle(day_of_year[d], (ends[t] % DAY - interval / 2) / 60, lon[o, i])
                        seen += sun.interval_ra(*sky, angle, interval / 60) * interval
                share[o, d, i] = 1.0 if seen / whole > 1 - 1e-9 else seen / whole if seen > 0 else 0.0
    return share


@compiled
def screened_amounts(values: Array, readings: Array) -> Array:
    """(time, cells) values as amounts. `readings` is (time, 4): a factor, then low, high and rounding."""
    amounts = np.empty(values.shape)
    for t in range(values.shape[0]):
        factor, low, high, rounding = readings[t, 0], readings[t, 1], readings[t, 2], readings[t, 3]
        for i in range(values.shape[1]):
            amounts[t, i] = screened(values[t, i] * factor, low, high, rounding)
    return amounts
