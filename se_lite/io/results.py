"""An estimate or an identification report as tables of plain values, and as files.

Powers, voltages and currents are in per unit, and angles in degrees. None stands for a figure
that does not exist, such as the voltage of a de-energised or unobservable bus; nothing is ever NaN.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from se_lite.errors import InputError
from se_lite.estimation import Estimate
from se_lite.identification import Identification
from se_lite.identification.report import unseen_rows
from se_lite.io.files import PathLike, refuse_to_overwrite, write_atomic
from se_lite.io.table import write_table
from se_lite.io.units import default_unit, unit_size
from se_lite.io.workbook import xlsx_bytes
from se_lite.simulation import measure, metering_plan

Record = dict[str, Any]

_TABLES = ("summary", "buses", "meters", "flows", "alternatives")


def _final(result: Estimate | Identification) -> Estimate:
    return result.estimate if isinstance(result, Identification) else result


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _test(result: Estimate) -> Record:
    return {
        "objective": _number(result.objective),
        "dof": int(result.dof),
        "threshold": _number(result.threshold),
        "bad_data": result.bad_data,
        "plausible": result.plausible,
    }


def summary(result: Estimate | Identification) -> Record:
    """Return the tests and the verdicts. A report's figures are those of its final estimate."""
    final = _final(result)
    record = _test(final) | {
        "alpha": final.alpha,
        "model": final.network.model,
        "iterations": final.iterations,
        "removed": list(final.dormant),
        "critical": list(final.critical),
        "unobservable": [int(bus) for bus in final.unobservable],
    }
    if isinstance(result, Identification):
        record |= {
            "removed": list(result.removed),
            "critical": [name for name in final.critical if name not in result.removed],
            "method": result.method,
            "residual_threshold": _number(result.threshold),
            "complete": bool(result.complete),
            "initial": _test(result.initial),
            "ties": [list(tie) for tie in result.ties],
            "notes": list(result.notes),
        }
    return record


def bus_records(result: Estimate | Identification) -> list[Record]:
    """Return each bus's voltage, in the network's order."""
    final = _final(result)
    dead = {*final.state.de_energised, *final.unobservable}
    return [
        {
            "id": int(bus),
            "vm": None if bus in dead else _number(vm),
            "va_deg": None if bus in dead else _number(math.degrees(va)),
        }
        for bus, vm, va in zip(final.network.bus_ids, final.vm, final.va, strict=True)
    ]


def meter_records(result: Estimate | Identification) -> list[Record]:
    """Return each reading and its residuals: the scan's meters, then any switch statuses."""
    final = _final(result)
    read = result.initial if isinstance(result, Identification) else final  # before any replacing
    removed = set(result.removed if isinstance(result, Identification) else ()) | {*final.dormant}
    readings, critical = read.model.readings(read.scan), final.analysis.critical
    records, unseen = [], unseen_rows(final)
    for i, name in enumerate(final.names):
        meter = read.scan.meters[i] if i < len(read.scan) else None
        size = unit_size("", meter, None) if meter else 1.0
        status = "removed" if final.model.measurements[i] in removed else "used"
        status = "critical" if critical[i] and status == "used" else status
        residual = final.residuals[i] + (readings[i] - final.scan.values[i] if meter else 0)
        guessed = unseen[i] and status == "removed"
        records.append(
            {
                "name": name,
                "status": status,
                "unit": default_unit(meter.kind) if meter else None,
                "value": _number(readings[i] / size),
                "sigma": _number(read.scan.sigmas[i] / size) if meter else None,
                "fitted": None if guessed else _number(final.fitted[i] / size),
                "residual": None if guessed else _number(residual / size),
                "normalized_residual": (
                    _number(final.normalized_residuals[i]) if status == "used" else None
                ),
            }
        )
    return records


def flow_records(result: Estimate | Identification) -> list[Record]:
    """Return what leaves each end of each branch in service, whether or not it is metered."""
    final = _final(result)
    network = replace(final.network, switches=())  # a branch's flow needs only its voltages
    meters = [m for m in metering_plan(network, "full") if m.to_bus is not None]
    values = measure(network, meters, state=final.state).values.tolist() if meters else []
    ends: dict[object, Record] = {}
    for meter, value in zip(meters, values, strict=True):
        place = {"bus": meter.bus, "to_bus": meter.to_bus, "circuit": meter.circuit or 1}
        seen = meter.bus not in final.unobservable and meter.to_bus not in final.unobservable
        end = ends.setdefault(tuple(place.values()), place)
        end[meter.kind.lower()] = _number(value) if seen else None
    return list(ends.values())


def alternative_records(result: Estimate | Identification) -> list[Record]:
    """Return a report's explanations, best first. A plain estimate is its own one explanation."""
    if isinstance(result, Estimate):
        found = [(result.dormant, result.objective, result.dof, math.nan)]
    else:
        found = [(h.removed, h.objective, h.dof, h.score) for h in result.alternatives]
    return [
        {"removed": list(names), "objective": _number(J), "dof": int(dof), "score": _number(score)}
        for names, J, dof, score in found
    ]


def _summary_records(result: Estimate | Identification) -> list[Record]:
    """Return the summary with one row for each figure, name, tie and note."""
    pairs: list[tuple[str, object]] = []
    for key, value in summary(result).items():
        if isinstance(value, dict):
            pairs += [(f"{key}_{inner}", item) for inner, item in value.items()]
        else:
            pairs += [(key, item) for item in (value if isinstance(value, list) else [value])]
    return [{"quantity": key, "value": value} for key, value in pairs]


def result_paths(path: PathLike) -> list[Path]:
    """Return the files that `write_results` may write for a name."""
    path = Path(path)
    if path.suffix.lower() == ".xlsx":
        return [path]
    if path.suffix.lower() == ".csv":
        return [path.with_stem(f"{path.stem}-{name}") for name in _TABLES]
    raise InputError(f"{path}: results are written as tables; end the name in .csv or .xlsx")


def write_results(
    result: Estimate | Identification, path: PathLike, *, overwrite: bool = False
) -> list[Path]:
    """Write the tables summary, buses, meters, flows and alternatives; return the files written.

    "out.xlsx" gets a sheet for each table, and "out.csv" becomes "out-buses.csv" and so on. If any
    of the files exists and `overwrite` is not set, none is written.
    """
    if not isinstance(result, Estimate | Identification):
        raise InputError("write_results needs what estimate or identify returned, then a path.")
    paths = result_paths(path)
    for target in paths if not overwrite else ():
        refuse_to_overwrite(target)
    makers = _summary_records, bus_records, meter_records, flow_records, alternative_records
    tables = {name: _table(make(result)) for name, make in zip(_TABLES, makers, strict=True)}
    if len(paths) == 1:
        return [write_atomic(path, xlsx_bytes(tables), overwrite=overwrite)]
    return [
        write_table(target, *table, overwrite=overwrite)
        for target, table in zip(paths, tables.values(), strict=True)
    ]


def _table(records: list[Record]) -> tuple[list[str], list[list[object]]]:
    rows = [[", ".join(v) if isinstance(v, list) else v for v in r.values()] for r in records]
    return list(records[0]) if records else [], rows
