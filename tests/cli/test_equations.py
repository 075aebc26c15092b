"""`solve` and `place`, against SciPy."""

import json
import os

import numpy as np
import pytest
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
import scipy.sparse.linalg as sla


def dense(M):
    return np.asarray(M.toarray() if sp.issparse(M) else M, dtype=float)


def distance(a, b):
    return la.norm(a - b) / la.norm(b)


def save_model(path, n, seed, shift=0.0, discrete=False):
    rng = np.random.default_rng(seed)
    T = rng.standard_normal((n, n)) / np.sqrt(n)
    poles = la.eigvals(T)
    if discrete:
        T *= (0.9 + shift) / abs(poles).max()
    else:
        T += (shift - 0.2 - poles.real.max()) * np.eye(n)
    E = np.eye(n) + 0.2 * rng.standard_normal((n, n)) / np.sqrt(n)
    A, B, C = E @ T, rng.standard_normal((n, 2)), rng.standard_normal((2, n))
    scipy.io.savemat(path, {"A": A, "B": B, "C": C, "E": E})
    return A, B, C, E


@pytest.fixture
def run(krymor, tmp_path):
    """Runs a command; gives the matrices that it wrote and its JSON."""

    def results(*words, **how):
        krymor(*words, "-o", "out.mat", "--json", "out.json", **how)
        summary = json.loads((tmp_path / "out.json").read_text())
        return scipy.io.loadmat(tmp_path / "out.mat"), summary

    return results


def low_rank_residual(A, E, B, Z, quadratic=None):
    """Of A X Eᵀ + E X Aᵀ + B Bᵀ − F Fᵀ with X = Z Zᵀ, without forming X."""
    F = np.zeros((len(B), 1)) if quadratic is None else quadratic
    R = np.linalg.qr(np.hstack([A @ Z, E @ Z, B, F]), mode="r")
    a, e, b, f = np.split(R, np.cumsum([Z.shape[1], Z.shape[1], B.shape[1]]), axis=1)
    return la.norm(a @ e.T + e @ a.T + b @ b.T - f @ f.T) / la.norm(b @ b.T)


@pytest.mark.parametrize("ranks,discrete", [(1, False), (2, True), (3, False)])
def test_each_equation_agrees_with_scipy(run, tmp_path, ranks, discrete):
    A, B, C, E = save_model(tmp_path / "m.mat", 30, 1, discrete=discrete)
    T, b = la.solve(E, A), la.solve(E, B)
    common = ["m.mat", "--tol", 1e-10, *(["--dt", 1] if discrete else [])]

    out, summary = run("solve", "lyapunov", *common, ranks=ranks)
    wanted = (
        la.solve_discrete_lyapunov(T, b @ b.T)
        if discrete
        else la.solve_continuous_lyapunov(T, -b @ b.T)
    )
    assert distance(out["Z"] @ out["Z"].T, wanted) < 1e-9
    assert (summary["ranks"], summary["rank"]) == (ranks, out["Z"].shape[1])

    A, B, C, E = save_model(tmp_path / "m.mat", 30, 1, shift=0.3, discrete=discrete)
    T, b = la.solve(E, A), la.solve(E, B)
    out, _ = run("solve", "riccati", *common, "--Q", 3, "--R", "1,4", ranks=ranks)
    R = np.diag([1.0, 4.0])
    X = (la.solve_discrete_are if discrete else la.solve_continuous_are)(T, b, 3 * C.T @ C, R)
    K = la.solve(R + b.T @ X @ b, b.T @ X @ T) if discrete else la.solve(R, b.T @ X)
    assert distance(E.T @ out["Z"] @ out["Z"].T @ E, X) < 1e-8
    assert distance(out["K"], K) < 1e-8
    loop = la.eigvals(A - B @ out["K"], E)
    assert (abs(loop) < 1 if discrete else loop.real < 0).all()


def test_kalman_sylvester_and_observer(run, tmp_path):
    A, B, C, E = save_model(tmp_path / "m.mat", 30, 2)
    A2, _, C2, E2 = save_model(tmp_path / "other.mat", 21, 3)
    T, b = la.solve(E, A), la.solve(E, B)

    out, _ = run("solve", "riccati", "m.mat", "--kalman", "--method", "adi", ranks=2)
    X = la.solve_continuous_are(T.T, C.T, b @ b.T, np.eye(2))
    assert distance(out["L"], E @ X @ C.T) < 1e-6

    out, _ = run("solve", "sylvester", "m.mat", "--with", "other.mat", ranks=3)
    wanted = la.solve_sylvester(T, A2 @ la.inv(E2), -b @ C2 @ la.inv(E2))
    assert distance(out["L"] @ out["R"].T, wanted) < 1e-6

    out, _ = run("solve", "observer", "m.mat", "--poles=-4,-3+2i,-3-2i", ranks=2)
    X, H, G = out["X"], out["H"], out["G"]
    assert distance(A.T @ X - E.T @ X @ H, C.T @ G) < 1e-12
    assert np.allclose(np.poly(H), np.poly([-4, -3 + 2j, -3 - 2j]), rtol=1e-10)


def test_a_second_order_factor_does_not_depend_on_the_ranks(run):
    Z1, Z3 = (run("solve", "lyapunov", "builtin:chain:10", ranks=r)[0]["Z"] for r in (1, 3))
    assert distance(Z3 @ Z3.T, Z1 @ Z1.T) < 1e-6


def test_penzl(run):
    blocks = [[[-1, w], [-w, -1]] for w in (100, 200, 400)]
    A = sp.block_diag([*blocks, sp.diags(-np.arange(1.0, 1001))])
    B = np.r_[np.full(6, 10.0), np.ones(1000)][:, None]
    out, summary = run("solve", "lyapunov", "builtin:penzl", "--tol", 1e-10)
    residual = low_rank_residual(A, sp.identity(1006), B, out["Z"])
    assert residual < 1e-10
    assert summary["residual"] == pytest.approx(residual, rel=1e-2)


@pytest.mark.parametrize("name", ["CDplayer", "iss"])
def test_lightly_damped_gramians_give_the_published_hankel_values(run, data, name):
    path = data / "slicot" / f"{name}.mat"
    model = scipy.io.loadmat(path)
    A, B, C = (dense(model[key]) for key in "ABC")
    Z = run("solve", "lyapunov", path)[0]["Z"]
    Y = run("solve", "lyapunov", path, "--gramian", "observability")[0]["Z"]
    assert low_rank_residual(A, np.eye(len(A)), B, Z) < 1e-8
    assert low_rank_residual(A.T, np.eye(len(A)), C.T, Y) < 1e-8
    assert np.allclose(la.svdvals(Y.T @ Z)[:4], model["hsv"].ravel()[:4], rtol=1e-6)


def test_riccati_of_the_rail(run, data):
    path = data / "oberwolfach" / "rail_1357.mat"
    model = scipy.io.loadmat(path)
    A, E, B, C = model["A"], model["E"], dense(model["B"]), dense(model["C"])
    out, summary = run("solve", "riccati", path)
    assert distance(out["K"], B.T @ out["Z"] @ (E.T @ out["Z"]).T) < 1e-12
    residual = low_rank_residual(A.T, E.T, C.T, out["Z"], out["K"].T)
    assert residual < 1e-8
    assert summary["residual"] == pytest.approx(residual, rel=1e-2)


@pytest.mark.skipif(os.environ.get("KRYMOR_HAVE_SLEPC") == "0", reason="built without SLEPc")
def test_place_moves_three_poles_of_ten_thousand(run, tmp_path):
    # Convection, diffusion and reaction on a 125 × 80 grid; the poles are known in closed form.
    def line(n, drift):
        below, above = (n + 1) ** 2 + drift * (n + 1), (n + 1) ** 2 - drift * (n + 1)
        cosines = np.cos(np.pi * np.arange(1, n + 1) / (n + 1))
        matrix = sp.diags([below, -2 * (n + 1) ** 2, above], [-1, 0, 1], (n, n))
        return matrix, 2 * np.sqrt(below * above) * cosines - 2 * (n + 1) ** 2

    (Ax, x), (Ay, y) = line(125, 2), line(80, 0)
    A = (sp.kronsum(Ax, 1.3 * Ay) + 75 * sp.identity(10_000)).tocsc()
    before = np.sort(np.add.outer(x, 1.3 * y).ravel() + 75)[::-1]
    assert (before > 0).sum() == 3
    B = np.random.default_rng(4).standard_normal((10_000, 2))
    scipy.io.savemat(tmp_path / "m.mat", {"A": A, "B": B, "C": B.T})
    out, summary = run("place", "m.mat", "--poles=-5,-8+3i,-8-3i")
    assert np.allclose(np.array(summary["moved"])[:, 0], before[:3], rtol=1e-9)

    # (A − B K)⁻¹ by Woodbury's formula
    K, lu = out["K"], sla.splu(A)
    fix = lu.solve(B) @ la.inv(np.eye(2) - K @ lu.solve(B))
    inverse = sla.LinearOperator(A.shape, lambda v: (w := lu.solve(v)) + fix @ (K @ w))
    after = 1 / sla.eigs(inverse, 16, v0=B[:, 0], return_eigenvectors=False)
    assert after.real.max() < 0
    for pole in [-5, -8 + 3j, -8 - 3j, *before[3:13]]:
        assert abs(after - pole).min() < 1e-8 * abs(pole)


def test_a_missed_tolerance_writes_the_best_and_says_how_far_it_got(krymor, tmp_path):
    words = ["solve", "lyapunov", "builtin:penzl", "--max-columns", 12, "--json", "out.json"]
    done = krymor(*words, "-o", "out.mat", ranks=2, status=3)
    summary = json.loads((tmp_path / "out.json").read_text())
    assert not summary["converged"]
    assert f"reached is {summary['residual']:.3g}" in done.stderr
    assert scipy.io.loadmat(tmp_path / "out.mat")["Z"].shape[0] == 1006


@pytest.mark.parametrize(
    "words,message",
    [
        ("solve lyapunov m.mat", "has the pole 2"),
        ("solve riccati m.mat", "pole 2 is not controllable"),
        ("solve sylvester m.mat", "overlap"),
        ("solve observer m.mat", "needs --poles"),
        ("solve lyapunov m.mat --kalman", "--kalman is for riccati"),
        ("solve riccati m.mat --R 1,2", "must be 1 × 1"),
        ("place m.mat --poles=-1+2i", "not closed under conjugation"),
        ("place m.mat --poles=-5", "pole 2 is not controllable"),
    ],
)
def test_errors_name_the_cause(krymor, tmp_path, words, message):
    model = {"A": np.diag([2.0, 1, -1]), "B": [[0.0], [1], [1]], "C": [[1.0, 1, 1]]}
    scipy.io.savemat(tmp_path / "m.mat", model)
    assert message in krymor(*words.split(), "-o", "out.mat", status=2).stderr
    assert not (tmp_path / "out.mat").exists()
