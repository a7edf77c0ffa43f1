"""The plain script that benchmarks/network.py measures against: INMET's zip to daily FAO-56, in pandas and pyet.

    python -m benchmarks.network_peer ZIP OUT.nc [--tuned]

--tuned reads as an expert would: only the columns needed, and each distinct date and hour parsed once.
"""

import sys
import zipfile
from collections import defaultdict

import numpy as np
import pandas as pd
import pyet
import xarray as xr

COLUMNS = {0: "date", 1: "hour", 3: "pressure", 6: "radiation", 8: "dew", 9: "tmax", 10: "tmin", 18: "wind"}
TO_TWO_METRES = 4.87 / np.log(67.8 * 10 - 5.42)


def read(archive: zipfile.ZipFile, name: str, tuned: bool) -> tuple[list[str], pd.DataFrame]:
    """A file's eight facts, and its hours by the local time at which they begin."""
    savings = {"usecols": list(COLUMNS), "dtype": {0: "category", 1: "category"}} if tuned else {}
    with archive.open(name) as file:
        facts = [file.readline().decode("latin-1").split(";")[1].strip() for _ in range(8)]
        table = pd.read_csv(
            file,
            sep=";",
            decimal=",",
            encoding="latin-1",
            skiprows=1,
            header=None,
            na_values=[-9999],
            **savings,
        )
    hours = table[list(COLUMNS)].rename(columns=COLUMNS)
    date, hour = hours.pop("date"), hours.pop("hour")
    if tuned:
        days = pd.to_datetime(date.cat.categories, format="%Y/%m/%d")[date.cat.codes]
        ends = days + pd.to_timedelta(hour.cat.categories.str[:2].astype(int), "h")[hour.cat.codes]
    else:
        ends = pd.DatetimeIndex(pd.to_datetime(date + " " + hour, format="%Y/%m/%d %H%M UTC"))
    return facts, hours.set_axis(ends - pd.Timedelta(hours=4))


def fao56(hours: pd.DataFrame, lat: float, elevation: float) -> pd.Series:
    """Days with 22 of their hours, and 10 of radiation."""
    by_day = hours.resample("D")
    counts, means = by_day.count(), by_day.mean()
    complete = (counts.drop(columns=["radiation", "pressure"]) >= 22).all(axis=1) & (
        counts["radiation"] >= 10
    )
    if not complete.any():
        return pd.Series(np.nan, complete.index)
    tmax, tmin = by_day["tmax"].max(), by_day["tmin"].min()
    et = pyet.pm_fao56(
        (tmax + tmin) / 2,
        means["wind"] * TO_TWO_METRES,
        rs=(by_day["radiation"].sum() / 1000).where(complete, 10),  # pyet refuses a broken sensor's values
        tmax=tmax,
        tmin=tmin,
        ea=pyet.calc_e0(means["dew"]),
        pressure=means["pressure"] / 10,
        elevation=elevation,
        lat=np.radians(lat),
    )
    return et.where(complete)


def main(path: str, out: str, *flags: str) -> None:
    years, sites = defaultdict(list), {}
    with zipfile.ZipFile(path) as archive:
        for name in sorted(archive.namelist()):
            facts, hours = read(archive, name, "--tuned" in flags)
            years[facts[3]].append(hours)
            sites[facts[3]] = [float(facts[at].replace(",", ".")) for at in (4, 6)]
    table = pd.DataFrame({code: fao56(pd.concat(years[code]), *sites[code]) for code in years})
    xr.DataArray(table.T, dims=("station", "time"), name="fao56").to_netcdf(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
