"""Methods driven by measured radiation."""

from gridetp.kernels import radiation_methods as kernels
from gridetp.methods.derived.air import LAMBDA, PRESSURE, RELATIVE_HUMIDITY, TEMPERATURE, WEIGHT
from gridetp.methods.derived.energy import NET_RADIATION, SOIL_HEAT
from gridetp.methods.derived.radiation import SOLAR
from gridetp.methods.derived.wind import DAY_WIND
from gridetp.methods.options import Option, coefficient, offset
from gridetp.methods.record import Method
from gridetp.methods.records.combination import AMORIM_NETO, FAO24, POTENTIAL
from gridetp.methods.records.reference import GRASS

MCMAHON = "as in McMahon et al. (2013)"

METHODS = (
    Method(
        name="radiation_fao24",
        title="FAO-24 radiation",
        estimates=GRASS,
        kernel=kernels.radiation_fao24,
        equation=(
            "a + b·W·Rs/λ; b = 1.066 - 0.0013RH + 0.045Ud - 0.0002RH·Ud - 0.0000315RH² - 0.0011Ud², "
            "Ud the daytime wind"
        ),
        source=f"{FAO24}; {AMORIM_NETO}; b from Frevert et al. (1983)",
        needs=(TEMPERATURE, SOLAR, RELATIVE_HUMIDITY, DAY_WIND, PRESSURE),
        own_options=(
            offset("a", -0.3, "The intercept, mm/day"),
            Option("b", "regression", "The slope", (0, 3), ("regression",)),
            LAMBDA,
            WEIGHT,
        ),
        presets={
            "amorim_neto": {
                "angstrom_a": 0.24,
                "angstrom_b": 0.58,
                "ra_table": "amorim_neto",
                "daylength_table": "amorim_neto",
                "weight_table": "amorim_neto",
            }
        },
        remarks=(
            "Amorim Neto's example reads 5.5 off a chart, where the regression gives 5.77.",
            "pyet 1.5 differs: it applies an albedo, and has u for u².",
        ),
    ),
    Method(
        name="priestley_taylor",
        title="Priestley & Taylor",
        estimates=POTENTIAL,
        kernel=kernels.priestley_taylor,
        equation="α·W(Rn - G)/λ",
        source=f"Priestley & Taylor (1972), {MCMAHON}",
        needs=(TEMPERATURE, NET_RADIATION, PRESSURE),
        own_options=(coefficient("alpha", 1.26, "α"), SOIL_HEAT, LAMBDA, WEIGHT),
    ),
    Method(
        name="makkink",
        title="Makkink",
        estimates=GRASS,
        kernel=kernels.makkink,
        equation="k·W·Rs/λ + offset",
        source=f"Makkink (1957), {MCMAHON}",
        needs=(TEMPERATURE, SOLAR, PRESSURE),
        own_options=(coefficient("k", 0.61, "The slope"), offset("offset", -0.12, "mm/day"), LAMBDA, WEIGHT),
        remarks=("pyet 1.5's makkink is this with k=0.65 and offset=0.",),
    ),
    Method(
        name="makkink_knmi",
        title="Makkink, as KNMI computes it",
        estimates=GRASS,
        kernel=kernels.makkink_knmi,
        equation="k·s/(s + γ)·Rs/λ; s from 6.107·10^(7.5T/(237.3 + T)) hPa; γ = 0.646 + 0.0006T; λ = 2.501 - 0.00238T",
        source="Royal Netherlands Meteorological Institute (KNMI), after Makkink (1957)",
        needs=(TEMPERATURE, SOLAR),
        own_options=(coefficient("k", 0.65, "The slope"),),
    ),
    Method(
        name="turc",
        title="Turc",
        estimates=POTENTIAL,
        kernel=kernels.turc,
        equation="k·T/(T + 15)·(23.88Rs + 50), times 1 + (50 - RH)/70 where RH is under 50%; 0 at T ≤ 0",
        source=f"Turc (1961), {MCMAHON}",
        needs=(TEMPERATURE, SOLAR, RELATIVE_HUMIDITY),
        own_options=(coefficient("k", 0.013, "The factor"),),
    ),
    Method(
        name="jensen_haise",
        title="Jensen & Haise",
        estimates=POTENTIAL,
        kernel=kernels.jensen_haise,
        equation="k(T - base)·Rs/λ",
        source="Jensen & Haise (1963), with the coefficients that pyet 1.5 documents",
        needs=(TEMPERATURE, SOLAR),
        own_options=(coefficient("k", 0.025, "Per °C"), offset("base", -3, "°C"), LAMBDA),
    ),
    Method(
        name="abtew",
        title="Abtew",
        estimates=POTENTIAL,
        kernel=kernels.abtew,
        equation="k·Rs/λ",
        source="Abtew (1996), with the coefficient that pyet 1.5 documents",
        needs=(SOLAR,),
        own_options=(coefficient("k", 0.53, "The share of Rs that evaporates"), LAMBDA),
    ),
)
