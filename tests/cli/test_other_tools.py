"""A written model has the same response in the tools it goes on to, where those are installed."""

import numpy as np
import oracle
import pytest
import scipy.io
import scipy.signal

FREQUENCIES = np.geomspace(1, 1000, 7)


def in_scipy(path):
    m = scipy.io.loadmat(path)
    model = scipy.signal.StateSpace(m["A"], m["B"], m["C"], m["D"])
    eye = np.eye(len(model.A))
    return lambda s: model.C @ np.linalg.solve(s * eye - model.A, model.B) + model.D


def in_control(path):
    m = scipy.io.loadmat(path)
    return pytest.importorskip("control").ss(m["A"], m["B"], m["C"], m["D"])


def in_pymor(path):
    model = pytest.importorskip("pymor.models.iosys").LTIModel.from_mat_file(str(path))
    return model.transfer_function.eval_tf


@pytest.mark.parametrize("load", [in_scipy, in_control, in_pymor])
def test_the_response_is_that_of_the_full_model(krymor, tmp_path, load):
    krymor("convert", "builtin:heat2d:12", "-o", "full.mat")
    krymor("reduce", "full.mat", "--tol", 1e-7, "-o", "rom.mat")
    reduced = load(tmp_path / "rom.mat")
    exact = oracle.load(tmp_path / "full.mat").response(FREQUENCIES).ravel()
    found = np.ravel([reduced(1j * w) for w in FREQUENCIES])
    assert abs(found - exact).max() < 1e-7 * abs(exact).max()
