"""One model, saved in the ways people save it, has one transfer function."""

import bz2
import gzip
import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from model_files import (
    Mat5,
    market,
    mat,
    mat73,
    petsc,
    run_batch,
    saved,
    table,
    transfer,
    write_files,
)

# Quarters, which every type of storage and every spelling holds exactly.
rng = np.random.default_rng(1)
N = 5
A = rng.integers(-2, 3, (N, N)) - 9.0 * np.eye(N)
B = np.array([[1.0, 0], [0, 1], [1, 1], [0, 0], [1, 0]])
C = rng.integers(-9, 10, (3, N)) / 4
D = rng.integers(1, 9, (3, 2)) / 4
E = np.eye(N) + (np.eye(N, k=1) + np.eye(N, k=-1)) / 4
K = 2.0 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)
DAMPING = E / 2 + K / 4
SKEW = np.triu(A, 1) - np.triu(A, 1).T
ABC = {"A": A, "B": B, "C": C}
FULL = {**ABC, "D": D, "E": E}
SPARSE = {name: sp.csr_matrix(m) for name, m in FULL.items()}
SISO = {"A": A, "B": B[:, :1], "C": C[:1]}
HEAT = {"A": -K, "E": E, "B": B, "C": C}
MK = {"M": E, "K": K, "B": B, "C": C}
SECOND = {**MK, "damping": DAMPING}
CASES = {}


def case(name, files, expected, words=None, says="", warns=""):
    """`says` is in what info prints, and `warns` in the only warning."""
    CASES[name] = (files, (words or next(iter(files))).split(), expected, says, warns)


def in_mat(name, variables, expected, options="", **checks):
    contents = variables if isinstance(variables, bytes) else mat(variables)
    case(name, {"m.mat": contents}, expected, "m.mat " + options, **checks)


def in_folder(name, spell, extension="mtx", model=FULL):
    case(name, {f"m/{k}.{extension}": spell(m) for k, m in model.items()}, model, "m")


def coordinate(matrix):
    return market(sp.coo_matrix(matrix), symmetry="general")


def respelled(name, change):
    in_folder(name, lambda m: change(coordinate(m)))


def with_a(name, text, a=A, file="A.mtx"):
    case(name, {file: text, "p.mat": mat(ABC)}, {**ABC, "A": a}, f"p.mat --A {file}")


def triplets(matrix, number):
    m = sp.coo_matrix(matrix)
    lines = [f"{i + 1} {j + 1} {number(x)}\n" for i, j, x in zip(m.row, m.col, m.data, strict=True)]
    head = f"%%MatrixMarket matrix coordinate real general\n{m.shape[0]} {m.shape[1]} {m.nnz}\n"
    return head + "".join(lines)


in_mat("mat4", mat(FULL, format="4"), FULL)
in_mat("mat4 sparse by rows", mat(SPARSE, format="4"), FULL)
in_mat("mat5", FULL, FULL, says="A is m.mat:A: 5 × 5")
in_mat("mat7 sparse", mat(SPARSE, do_compression=True), FULL)
in_mat("mat7.3", mat73({**FULL, "A": A.astype("i2"), "C": C.astype("f4")}), FULL)
in_mat("mat7.3 sparse", mat73({**SPARSE, "D": sp.csr_matrix((3, 2))}), {**ABC, "E": E})
in_mat("mat7.3 struct", mat73({"a": {"sys": {**SPARSE, "B": B}}, "t": "datetime"}), FULL)
big, little = Mat5(">"), Mat5()
in_mat("big-endian", big.file(big.sparse("A", A), big.dense("B", B), big.dense("C", C)), ABC)
ports = little.dense("B", B, "u1") + little.dense("C", C)
in_mat("nzmax above nnz", little.file(little.sparse("A", A, spare=7), ports), ABC)
in_mat("narrow storage", little.file(little.sparse("A", A, stored="i2"), ports), ABC)
in_mat("beside an object", little.file(little.opaque("s", "ss"), little.dense("A", A), ports), ABC)
in_mat("classes", {"A": A.astype("i8"), "B": B.astype(bool), "C": C.astype("f4")}, ABC)
in_mat("sparse logical", {**ABC, "B": sp.csc_matrix(B.astype(bool))}, ABC)
in_mat("all-zero sparse D", {**ABC, "D": sp.csc_matrix((3, 2))}, ABC)
in_mat("scalar D, empty E", {**ABC, "D": 0, "E": np.zeros((0, 0))}, ABC)
in_mat("lower case", {k.lower(): m for k, m in FULL.items()}, FULL)
in_mat("nested struct", {"run": {"sys": SPARSE}, "a": 1}, FULL, says="m.mat:run.sys.A")
in_mat("zipped struct", mat({"s": {"t": {**SPARSE, "B": B}}}, do_compression=True), FULL)
case("chosen struct", {"m.mat": mat({"fom": FULL, "rom": SISO})}, SISO, "m.mat:rom")
JUNK = {"w": [np.nan], "z": 1j, "note": "x", "cube": np.ones((2, 2, 2)), "a": 1, "m": 2, "k": 3}
in_mat("unrelated variables", {**JUNK, **ABC, "d": "text"}, ABC)
in_mat("stray e", {**ABC, "e": np.ones((N, 1))}, ABC, warns="left out")
in_mat("no C", {"A": A, "B": B}, {**ABC, "C": B.T}, warns="transpose of B")
in_mat("turned vectors", {"A": A, "B": B[:, :1].T, "C": C[:1].T}, SISO, says="transposed")
in_mat("turned C", {**ABC, "C": C.T}, ABC, warns="only when transposed")
in_mat("Ts", {**FULL, "Ts": 0.5}, {**FULL, "dt": 0.5}, says="discrete, step 0.5")
in_mat("dt outside the struct", {"s": ABC, "dt": 2}, {**ABC, "dt": 2})
in_mat("Ts with --form", {**ABC, "Ts": 0.5}, {**ABC, "dt": 0.5}, "--form first")
in_mat("Ts unspecified", {**ABC, "Ts": -1}, {**ABC, "dt": 1}, warns="unspecified")
in_mat("dt overridden", {**ABC, "dt": 0.5}, ABC, "--dt 0")
in_mat("M beside A", {**ABC, "M": E}, {**ABC, "E": E}, warns="taken as E")
in_mat("E refused", FULL, {**ABC, "D": D}, "--E none")
in_mat("ports chosen", ABC, SISO, "--inputs 1 --outputs 1")
in_mat("named variables", {"J": A, "in": B, "out": C}, ABC, "--A J --B m.mat:in --C out")
case(
    "named files",
    {"x.mtx": market(A), "y.npy": saved(np.save, B), "z.csv": table(C)},
    ABC,
    "--A x.mtx --B y.npy --C z.csv",
)

in_mat("D is damping", {**MK, "D": DAMPING}, SECOND, says="damping is m.mat:D")
in_mat("E is damping", {**MK, "E": DAMPING, "D": D}, {**SECOND, "D": D})
in_mat("C is damping", {**MK, "C": DAMPING, "L": C}, SECOND, "--C L", says="damping is m.mat:C")
in_mat("C is damping, Cp the output", {**MK, "C": DAMPING, "Cp": C}, SECOND, warns="damping")
in_mat("Rayleigh", MK, SECOND, "--rayleigh 0.5 0.25")
in_mat("Rayleigh adds", {**MK, "D": K / 4}, SECOND, "--rayleigh 0.5 0")
in_mat("undamped", MK, MK, "--form second")
in_mat("M and K of first order", {**MK, "dt": 0.1}, HEAT, "--form first", says="negated")

in_folder("coordinate", coordinate)
in_folder("array", lambda m: market(m, symmetry="general"))
in_folder("gz", lambda m: gzip.compress(coordinate(m).encode()), "mtx.gz")
in_folder("bz2", lambda m: bz2.compress(coordinate(m).encode()), "mtx.bz2")
in_folder("Fortran D", lambda m: triplets(m, lambda x: f"{x:+.6E}".replace("E", "D")))
in_folder("decimal commas", lambda m: triplets(m, lambda x: f"{x:.2f}".replace(".", ",")))
respelled("upper case", str.upper)
respelled("blanks", lambda t: t.replace(" ", " \t").replace("\n", "  \n\n\t "))
respelled("CRLF", lambda t: t.replace("\n", "\r\n"))
respelled("CR", lambda t: t.replace("\n", "\r"))
respelled("no last newline", str.rstrip)
respelled("Latin-1", lambda t: t.replace("\n", "\n% Wärme\n").encode("latin-1"))
for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
    respelled(encoding, lambda t, e=encoding: t.replace("%\n", "% 熱\n").encode(e))
with_a("symmetric", market(sp.coo_matrix(-K), symmetry="symmetric"), -K)
with_a("upper triangle", triplets(np.triu(-K), str).replace("general", "symmetric"), -K)
with_a("symmetric array", market(-K, symmetry="symmetric"), -K)
with_a("skew", market(sp.coo_matrix(SKEW), symmetry="skew-symmetric"), SKEW)
with_a("skew array", market(SKEW, symmetry="skew-symmetric"), SKEW)
with_a("pattern", market(sp.coo_matrix(A), field="pattern", symmetry="general"), 1.0 * (A != 0))
with_a("integer", coordinate(A.astype(int)))
a = sp.coo_matrix(A)
with_a(
    "duplicates",
    triplets(
        sp.coo_matrix((np.r_[a.data - 3, 0 * a.data + 3], (np.tile(a.row, 2), np.tile(a.col, 2)))),
        str,
    ),
)
halves = coordinate(A).encode()
with_a("two gzip members", gzip.compress(halves[:99]) + gzip.compress(halves[99:]))
case("stem", {f"rail.{k}": market(m) for k, m in FULL.items()}, FULL, "rail")
case("stem in a folder", {f"f/r_{k.lower()}.mtx": market(m) for k, m in ABC.items()}, ABC, "f")

in_folder("npy", lambda m: saved(np.save, m), "npy")
in_folder("npy by columns", lambda m: saved(np.save, np.asfortranarray(m, ">f4")), "npy")
case("npz", {"m.npz": saved(np.savez, **FULL, dt=0.25, name="x")}, {**FULL, "dt": 0.25})
case(
    "npz vectors",
    {"m.npz": saved(np.savez_compressed, A=A.astype(int), B=B[:, 0] > 0, C=C[0])},
    SISO,
)
for form in ("csr", "csc", "coo", "dia"):
    in_folder(form, lambda m, f=form: saved(sp.save_npz, sp.coo_matrix(m).asformat(f)), "npz")
with_a("bsr", saved(sp.save_npz, sp.bsr_matrix(A, blocksize=(1, N))), file="A.npz")
case("json", {"m.json": json.dumps({"sys": {k: m.tolist() for k, m in FULL.items()}})}, FULL)

in_folder("petsc", petsc, "petsc")
in_folder("petsc dense, 64 bits", lambda m: petsc(m, index=">i8", native=True), "bin")
case("petsc in order", {"m.bin": petsc(A, B, C, D, E)}, FULL)
case("petsc vectors", {"m.bin": petsc(A, B[:, 0], C[0])}, SISO, warns="no names")
case(
    "petsc by number",
    {"m.bin": petsc(E, A, C, B)},
    {**ABC, "E": E},
    "m.bin --A 2 --B 4 --C m.bin:3 --E 1",
)


def comma(x):
    return f"{x:g}".replace(".", ",")


def headed(m, separator=","):
    return separator.join(f"x{j}" for j in range(m.shape[1])) + "\n"


def labelled(m, label):
    return "".join(label.format(i) + table([row], label[-1]) for i, row in enumerate(m))


def pandas(m):
    return table(np.c_[range(len(m)), m]).join(["," + table([range(m.shape[1])]), ""])


in_folder("csv with a header", lambda m: headed(m) + table(m), "csv")
in_folder(
    "csv with a title", lambda m: "Run 7 of 9\n\n" + headed(m) + table(m, ", ") + ",,\n", "csv"
)
in_folder("csv quoted", lambda m: table(m, ",", lambda x: f'"{comma(x)}"'), "csv")
in_folder("csv from pandas", pandas, "csv")
in_folder("tabs from pandas", lambda m: pandas(m).replace(",", "\t"), "tsv")
in_folder(
    "named tabs from pandas",
    lambda m: "\t" + headed(m, "\t").replace("x", "in ") + labelled(m, "{}\t"),
    "tsv",
)
in_folder(
    "write.table from R",
    lambda m: table([range(m.shape[1])], " ", '"V{}"'.format) + labelled(m, '"{}" '),
    "txt",
)
case(
    "numbered header",
    {"C.csv": table([range(N), *C]), "m.mat": mat(ABC)},
    {**ABC, "C": np.array([range(N), *C])},
    "m.mat --C C.csv",
    warns="if it is a header",
)
in_folder("indented title", lambda m: "\tmatrix\n" + table(m, " "), "txt")
in_folder("spaces", lambda m: "# saved\n" + table(m, "   ", "{: .7e}".format), "txt")
in_folder(
    "semicolons", lambda m: (headed(m, ";") + table(m, ";", comma)).encode("utf-8-sig"), "csv"
)
in_folder("tabs in UTF-16", lambda m: table(m, "\t", comma).encode("utf-16"), "txt")
in_folder("declared separator", lambda m: "sep=|\r\n" + table(m, "|"), "csv")
case(
    "commas between whole numbers",
    {"B.csv": table(B), "m.mat": mat(ABC)},
    ABC,
    "m.mat --B B.csv",
    warns="two columns",
)
case(
    "commas in one column",
    {"C.csv": "1\n0,5\n-2,25\n0\n3", "m.mat": mat(ABC)},
    {**ABC, "C": np.array([[1, 0.5, -2.25, 0, 3]])},
    "m.mat --C C.csv",
    warns="as decimal",
)


def bordered(matrix, diagonal, keeps_columns=True):
    """With Dirichlet unknowns at both ends."""
    whole = np.pad(matrix, 1)
    whole[0, 0] = whole[-1, -1] = diagonal
    if keeps_columns:
        whole[1, 0] = whole[-2, -1] = matrix[0, 1]
    return whole


PORTS = {"B": np.pad(B, ((1, 1), (0, 0))), "C": np.pad(C, ((0, 0), (1, 1)), constant_values=1)}
GONE = {"says": "2 Dirichlet rows eliminated"}
for label, m_ii, k_ii, columns in [
    ("unit", 1, 1, True),
    ("symmetric", 1, 1, False),
    ("massless", 0, 1, True),
    ("scaled", 2, 7, False),
]:
    fixed = {"M": bordered(E, m_ii, columns), "K": bordered(K, k_ii, columns), **PORTS}
    in_mat(f"Dirichlet {label}", fixed, HEAT, "--form first", **GONE)
    in_mat(f"Dirichlet {label}, second order", fixed, SECOND, "--rayleigh 0.5 0.25", **GONE)
UNIT = {"A": bordered(-K, 1), "E": bordered(E, 1), **PORTS}
in_mat("Dirichlet pole at +1", UNIT, HEAT, **GONE)
in_mat("Dirichlet kept", UNIT, UNIT, "--dirichlet keep")
in_mat(
    "Dirichlet load",
    {**UNIT, "B": np.pad(B, ((1, 1), (0, 0)), constant_values=1)},
    HEAT,
    "--dirichlet zero",
)
ROD = {"K": [[1, -1], [0, 1]], "M": np.array([[2, 1], [0, 0]]) / 6, "B": [[0], [1]], "C": [[1, 0]]}
# (1 - s/6)/(1 + s/3)
LAG = {"A": -3.0, "B": 4.5, "C": 1.0, "D": -0.5}
in_mat("boundary input", ROD, LAG, "--form first", says="1 Dirichlet row")
UNIT_ROD = {**ROD, "M": ROD["M"] + np.diag([0, 1])}
in_mat("boundary input, unit mass", UNIT_ROD, LAG, "--form first", warns="equal B u")
in_mat("boundary input, declared", UNIT_ROD, LAG, "--form first --dirichlet input")
MODAL = {"A": np.diag([1.0, -1, -2]), "E": np.eye(3), "B": [[0], [1], [1]], "C": [[1, 1, 1]]}
in_mat("modes are no Dirichlet rows", MODAL, MODAL)


@pytest.fixture(scope="module", params=[1, 3])
def converted(request, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("variants")
    commands = {}
    for number, (name, (files, words, *_)) in enumerate(CASES.items()):
        folder = scratch / str(number)
        write_files(folder, files)
        commands[name, "convert"] = (folder, ["convert", *words, "-o", "out.mat"])
        commands[name, "info"] = (folder, ["info", *words])
    return commands, run_batch(scratch, commands, request.param)


@pytest.mark.parametrize("name", CASES)
def test_variant(converted, name):
    commands, results = converted
    *_, expected, says, warns = CASES[name]
    result = results[name, "convert"]
    assert result.outcome == "done"
    assert warns in result.stderr
    assert result.stderr.count("warning") == bool(warns), result.stderr
    assert says in results[name, "info"].stdout

    model = scipy.io.loadmat(commands[name, "convert"][0] / "out.mat")
    assert model.get("dt", 0) == expected.get("dt", 0)
    assert len(model["B"]) == len(np.atleast_2d(expected["B"])), "a pole too many or too few"
    for s in (0.3j, 2.1j, 0.5 + 40j):
        wanted = transfer(expected, s)
        assert np.linalg.norm(transfer(model, s) - wanted) <= 1e-12 * np.linalg.norm(wanted)
