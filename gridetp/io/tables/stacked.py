"""Tables with every variable in one column of values, and its name in another."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridetp.io.tables import limits
from gridetp.io.tables.columns import texts
from gridetp.io.tables.headers import read_header
from gridetp.io.tables.table import Table

_ROLES = ("variable", "value", "unit")


def unstacked(table: Table) -> Table:
    """The table with a column for each variable, if it has the columns "variable" and "value"."""
    roles = {header.name: at for at, header in enumerate(table.headers)}
    if not {"variable", "value"} <= roles.keys():
        plain = [replace(each, name=None) if each.name in _ROLES else each for each in table.headers]
        return replace(table, headers=plain)
    labels = texts(table.column(roles["variable"]))
    if "unit" in roles:
        units = texts(table.column(roles["unit"]))
        labels = np.where(units == "", labels, labels + " [" + units + "]")
    column, names = pd.factorize(labels)
    keys = [at for at, header in enumerate(table.headers) if header.name and header.name not in _ROLES]
    places = pd.DataFrame({at: texts(table.column(at)) for at in keys})
    # A value that comes twice gets a second row, so that the conflict is reported as any other.
    places["again"] = places.groupby([*keys, column]).cumcount()
    row = places.groupby(list(places), sort=False).ngroup().to_numpy()
    first = np.unique(row, return_index=True)[1]
    limits.check_shape(len(first), len(names), table.where)
    values = np.full((len(first), len(names)), "", dtype=object)
    values[row, column] = table.column(roles["value"]).to_numpy()
    cells = np.hstack([table.body.iloc[first, keys].to_numpy(object), values])
    headers = [*(table.headers[at] for at in keys), *map(read_header, names)]
    return replace(table, headers=headers, body=pd.DataFrame(cells, table.body.index[first], dtype=object))
