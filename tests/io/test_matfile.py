"""MATPOWER cases in .mat files, written by scipy and by pandapower."""

import numpy as np
import pytest
from scipy.io import savemat
from support import DATA

import se_lite as se
from se_lite.io import limits
from se_lite.io.matpower_script import CaseScript

MPC = dict(CaseScript((DATA / "feeder.m").read_text(encoding="utf-8")).matrices().fields)
FEEDER = se.read_network(DATA / "feeder.m")


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("struct", ["mpc", "results", None])
def test_a_saved_case_is_the_case(tmp_path, struct, zipped):
    names = np.array([[bus.name] for bus in FEEDER.buses], dtype=object)
    fields = MPC | {"version": "2", "bus_name": names, "order": {"state": "e"}}
    savemat(tmp_path / "c.mat", {struct: fields} if struct else fields, do_compression=zipped)
    network = se.read_network(tmp_path / "c.mat")
    assert (network.buses, network.branches) == (FEEDER.buses, FEEDER.branches)
    assert (network.base_mva, network.reference) == (FEEDER.base_mva, FEEDER.reference)


def test_version_4(tmp_path):
    savemat(tmp_path / "c.mat", MPC, format="4")
    assert se.read_network(tmp_path / "c.mat").branches == FEEDER.branches


def test_a_case_exported_by_pandapower_has_its_power_flow(tmp_path):
    import pandapower as pp
    from pandapower.converter.matpower import to_mpc
    from pandapower.networks import case30

    pp.runpp(net := case30(), numba=False, tolerance_mva=1e-9)
    to_mpc(net, str(tmp_path / "c.mat"))
    state = se.power_flow(se.read_network(tmp_path / "c.mat"))
    np.testing.assert_allclose(state.vm, net.res_bus.vm_pu, atol=1e-7)
    np.testing.assert_allclose(np.degrees(state.va), net.res_bus.va_degree, atol=1e-6)


def test_choosing_among_cases(tmp_path):
    savemat(path := tmp_path / "c.mat", {"case6": MPC, "other": MPC | {"baseMVA": 7}})
    assert se.read_network(path, system=6).base_mva == FEEDER.base_mva
    assert se.read_network(path, system="other").base_mva == 7
    for system in None, 9:
        with pytest.raises(se.InputError, match="choose case6 or other"):
            se.read_network(path, system=system)


def test_a_damaged_tag_is_refused_and_does_not_crash(tmp_path):
    savemat(path := tmp_path / "c.mat", {"mpc": MPC})
    clean, refused = path.read_bytes(), 0
    for position in range(128, 400):
        for byte in 8, 14, 200:
            path.write_bytes(clean[:position] + bytes([byte]) + clean[position + 1 :])
            try:
                se.read_network(path)
            except se.InputError:
                refused += 1
    assert refused > 300


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    savemat(path := tmp_path / "c.mat", {"mpc": MPC}, do_compression=True)
    for content, message in [
        (path.read_bytes()[:-20], "damaged"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), r"7\.3.*option -v7"),
        (b"# Created by Octave 9.2.0\n# name: mpc\n", "Octave's own format.*option -v7"),
    ]:
        path.write_bytes(content)
        with pytest.raises(se.InputError, match=message):
            se.read_network(path)
    for fields, message in [
        ({"mpc": MPC | {"bus": MPC["bus"] * [np.nan, *[1] * 12]}}, "row 1 of bus"),
        ({"mpc": MPC | {"baseMVA": "100"}}, "baseMVA"),
        ({"x": np.zeros((1, 1)), "text": "a"}, "not a network"),
    ]:
        savemat(path, fields)
        with pytest.raises(se.InputError, match=message):
            se.read_network(path)
    savemat(path, {"x": np.zeros((100, 100))}, do_compression=True)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 5000)
    with pytest.raises(se.InputError, match="unpacks to more than"):
        se.read_network(path)
