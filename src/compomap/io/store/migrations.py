"""From the variables of a model in a released format to today's. What a format merely lacks needs nothing here."""

import numpy as np

from compomap.data.gas import find_variables
from compomap.errors import InputError
from compomap.io.store.netcdf import Contents


def upgraded_model(contents: Contents, version: int) -> Contents:
    """Return the variables of a model of that `version` in the present format."""
    if version < 2:
        raise InputError(f"It has format version {version}, which no release wrote. Fit the model again.")
    for step in (_from_2, _from_3)[version - 2 :]:
        contents = step(dict(contents))
    return contents


def _from_2(contents: Contents) -> Contents:
    if "floors" in contents:  # the floor of a conserved gas's Energy was that of its internal energy
        low = contents.pop("floors").copy()
        for energy in find_variables(["Energy"], contents["field"]).values():
            contents["bounds_internal_energy"], low[energy] = low[energy] if low[energy] > 0 else None, -np.inf
        contents |= {"bounds_low": low, "bounds_high": np.full(len(low), np.inf)}
    kernel = {"name": "power", "degree": 0, "metric": np.diag(contents.pop("estimate_stretch"))}
    contents |= {f"estimate_kernel_{key}": value for key, value in kernel.items()}
    contents |= {name: contents[name][:, None] for name in ("estimate_floors", "estimate_rates")}  # of one measure
    return {"kind_of_map": "compositional"} | contents


def _from_3(contents: Contents) -> Contents:
    """The common frame had one share for all parameters, and local frames one round each snapshot."""
    centres = [name for name in contents if name.endswith("centres") and "estimate_" not in name]
    contents |= {name.removesuffix("centres") + "design": contents[name] for name in centres}  # no levels were merged
    contents["suspect_left_out"] = np.zeros(len(contents.get("suspect_rows", ())), bool)
    shares = [contents.pop("blend_weights")[None]] if "blend_weights" in contents else []
    if (local := contents.pop("local_trust", None)) is not None:
        shares.append(np.concatenate([local, 0 * local[:1]]))
        contents |= {f"weight_{name}": contents["local_centres"] for name in ("centres", "design")}
        contents["weight_mixing"] = np.eye(len(local))
    if shares:
        contents["weight_shares"] = np.stack(np.broadcast_arrays(*shares), axis=1).astype(np.float32)
    return contents
