"""Pans and mass transfer."""

from dataclasses import replace

from gridetp.kernels import open_water as kernels
from gridetp.methods.derived.air import HUMIDITY, PRESSURE, RELATIVE_HUMIDITY, TEMPERATURE, WATER_TEMPERATURE
from gridetp.methods.derived.wind import WIND
from gridetp.methods.options import Option, coefficient
from gridetp.methods.record import Method, Need
from gridetp.methods.records.combination import AMORIM_NETO, OPEN_WATER, PORTO, VILLA_NOVA
from gridetp.methods.records.reference import GRASS

_PAN = Need("evpan", ("evpan", "piche"))
_MASS_TRANSFER = (WATER_TEMPERATURE, TEMPERATURE, HUMIDITY, WIND)
_HEIGHT = "Porto leaves the wind's height unclear; the default is the one in common textbook use."


def _at_height(metres: float) -> Option:
    return Option(
        "at_height",
        metres,
        "The height in metres of the wind that the coefficients are for",
        (0.2, 100),
        unit="m",
    )


METHODS = (
    Method(
        name="class_a_pan",
        title="Class A pan",
        estimates=GRASS,
        kernel=kernels.pan,
        equation="Kp·pan",
        source=f"{AMORIM_NETO}; Allen et al. (1998), Tables 5 and 7; {PORTO}",
        needs=(
            _PAN,
            *(replace(need, text=f"{need.text} (for Kp)") for need in (RELATIVE_HUMIDITY, WIND)),
        ),
        own_options=(
            Option(
                "kp",
                "table",
                "Kp; or from FAO's table, FAO-56's regressions, or São Paulo's months",
                (0, 2),
                ("table", "regression", "sao_paulo"),
            ),
            Option("fetch", 10, "Metres of the surround, upwind of the pan", (1, 1000), unit="m"),
            Option("surround", "green", "What the pan stands in", choices=("green", "bare")),
        ),
        remarks=(
            "Two cells of Amorim Neto's table (0.60) are mended to FAO-56's 0.65.",
            "The regressions hold wind in 1 to 8 m/s and humidity in 30 to 84%, the range of their fit.",
        ),
    ),
    Method(
        name="lake_pan",
        title="Lake evaporation from a Class A pan",
        estimates=OPEN_WATER,
        kernel=kernels.pan,
        equation="k·pan",
        source=f"{PORTO}; {VILLA_NOVA}",
        needs=(_PAN,),
        own_options=(
            Option(
                "k",
                0.7,
                "Or Villa Nova's Z: 0.76 in July to September, else 0.92",
                (0, 2),
                ("villa_nova_1967",),
            ),
        ),
        presets={"villa_nova_1967": {"k": "villa_nova_1967"}},
    ),
    Method(
        name="meyer",
        title="Meyer",
        estimates=OPEN_WATER,
        kernel=kernels.meyer,
        equation="k(a + bU)(e₀ - e) inches a month, in mph and inHg",
        source=f"Meyer (1915), as in {PORTO}",
        needs=_MASS_TRANSFER,
        own_options=(
            coefficient("k", 11, "Inches a month per inHg"),
            coefficient("a", 1, "The term for calm"),
            coefficient("b", 0.1, "Per mph"),
            _at_height(9),
        ),
        by_month=True,
        remarks=(_HEIGHT,),
    ),
    Method(
        name="rohwer",
        title="Rohwer",
        estimates=OPEN_WATER,
        kernel=kernels.rohwer,
        equation="k(1.465 - 0.0186P)(a + bU)(e₀ - e) inches a day, in mph and inHg",
        source=f"Rohwer (1931), as in {PORTO}",
        needs=(*_MASS_TRANSFER, PRESSURE),
        own_options=(
            coefficient("k", 0.771, "From a pan to a reservoir"),
            coefficient("a", 0.44, "The term for calm"),
            coefficient("b", 0.118, "Per mph"),
            coefficient("pressure_a", 1.465, "The constant of the pressure's factor"),
            coefficient("pressure_b", 0.0186, "Per inHg"),
            _at_height(0.6),
        ),
        remarks=("Porto prints 0.711 for 0.771.", _HEIGHT),
    ),
    Method(
        name="dalton",
        title="Dalton, with your own coefficients",
        estimates=OPEN_WATER,
        kernel=kernels.dalton,
        equation="k(a + bU)(e₀ - e) mm/day, in m/s and kPa",
        source=f"Dalton's law, as in {PORTO}",
        needs=_MASS_TRANSFER,
        own_options=(
            Option("k", 1, "A factor on the whole", (0, 1000)),
            Option("a", None, "mm/day per kPa in a calm; required", (0, 1000)),
            Option("b", None, "What each m/s adds to a; required", (0, 1000)),
            _at_height(2),
        ),
    ),
)
