"""Fields that follow from a prediction's own: Mach, Pressure, Entropy and Cp."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from compomap.data.gas import DERIVED, derive, gas_state, quantity, stored_columns
from compomap.errors import InputError, unknown
from compomap.quantities.forces import has_free_stream, pressure_coefficient
from compomap.surrogate import Surrogate

CP = "Cp"


def with_derived(flow: xr.Dataset, names: Sequence[str], rom: Surrogate, references: Mapping[str, float]) -> xr.Dataset:
    """Add those with these `names`, where the fields are that they follow from."""
    columns, operating = rom.layout.columns(rom.field_names), rom.layout.operating_pressure
    gamma, loads = (rom.quantities.gamma, rom.quantities.loads) if rom.quantities else (1.4, None)
    stored = loads.pressure_coefficient if loads else None
    for name in [name for name in names if name not in flow]:
        if name not in (*DERIVED, CP):
            raise unknown("derived field", name, [*DERIVED, CP])
        source = "Pressure" if name == CP else name
        if has_own := name == CP and stored is not None:
            source = rom.field_names[stored or 0]
        elif name == CP and not has_free_stream(references):
            raise InputError("Cp needs a wall, forces.pressure, and a dynamic pressure in the section forces.")
        quantity(source, rom.field_names, rom.ensemble.common.mapped.mean, gamma, operating)  # refuses what is no gas
        column = (stored_columns(source, rom.field_names) or [gas_state(source, rom.field_names).last])[0]
        like = flow[field := rom.layout.field_of(rom.field_names, column)]
        like = like[..., 0] if field in rom.layout.vectors else like
        values = np.full((*like.shape, len(rom.field_names)), np.nan)
        for other in [other for other in columns if other in flow and flow[other].dims[: like.ndim] == like.dims]:
            values[..., columns[other]] = flow[other].values.reshape(*like.shape, -1)
        with np.errstate(invalid="ignore"):
            found = derive(source, rom.field_names, values, gamma, operating)
        flow = flow.assign(
            {name: (like.dims, pressure_coefficient(found, references) if name == CP and not has_own else found)}
        )
    return flow
