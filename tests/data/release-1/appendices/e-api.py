# %%
import tempfile
from pathlib import Path

import numpy as np

import se_lite as se

# %%
network = se.Network([se.Bus(1), se.Bus(2)], [se.Branch(1, 2, r=0.01, x=0.1)])
scan = se.Scan(["V1", "V2", "P1-2", "Q1-2", "P2"], [1.00, 0.97, 0.50, 0.25, -0.49], 0.01)
scan.with_errors({"P2": 10})

# %%
print(se.case_names())
case = se.load_case("ieee14")
exact = se.measure(case.network, "standard", state=se.power_flow(case.network))
len(exact), exact.with_noise(seed=1).values["P1-2"]

# %%
spoiled = case.scan.with_errors({"P2-4": 15})
result = se.estimate(case.network, spoiled)
print(result.verdict())
result.residual_table(top=3)

# %%
se.identify(case.network, spoiled)

# %%
for estimator in se.robust.huber, se.robust.least_absolute_value, se.robust.correntropy:
    robust = estimator(case.network, spoiled)
    print(f"{robust.method}: M_V = {se.robust.voltage_error(robust, case.truth):.4f}")

# %%
seen = se.observability.analyse(se.load_case("four-bus").network.with_model("dc"), ["P1-2", "P3-4"])
print(seen.islands, seen.restore())

# %%
sensors = se.sensors.Sensors(case.network)
signals = sensors.exact.with_noise(1).with_errors({"VT1.C": 15})
se.sensors.identify(sensors, sensors.scan(signals, covariance="full"))

# %%
detailed, readings = se.topology.expand(case.network, case.exact, buses=[2])
wrong = se.topology.with_statuses(detailed, {"S2-4": "open"})
se.identify(wrong, readings).removed

# %%
se.study.compare(se.study.ConformingPair(case), ["beam", "lnr"], trials=20, progress=False)

# %%
with tempfile.TemporaryDirectory() as folder:
    se.write_network(network, Path(folder, "grid.json"))
    se.write_measurements(scan, Path(folder, "scan.csv"))
    print(Path(folder, "scan.csv").read_text(encoding="utf-8-sig"))
    again = se.read_measurements(Path(folder, "scan.csv"), se.read_network(Path(folder, "grid.json")))
np.array_equal(again.values, scan.values)

# %%
try:
    se.estimate(network, scan.only(["V1", "V2"]))
except se.NotObservableError as error:
    print(error)

# %%
se.plots.use_style()
se.plots.residuals(result, top=5, highlight=["P2-4"]);

# %%
bench = se.widgets.Workbench("ieee14")
bench.errors = {"P2-4": 15, "V9": -12}
bench.report.removed
