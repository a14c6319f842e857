import tomllib

import pytest

import creditpde as cp


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[contract]", "[contracts]", ["[contracts]", "did you mean contract"]),
        ("[market]\n", "", ["rate = 0.03", "outside any section"]),
        ("[market]", "[[market]]", ["market", "one table"]),
        ('kind = "equity"', "", ["model.kind is missing", "structural"]),
        ('kind = "equity"', 'kind = ["equity"]', ["model.kind", "structural"]),
        ("maturity =", 'kind = "swap"\nmaturity =', ["contract.kind = 'swap'", "cds, "]),
        ("maturity =", "kind = {}\nmaturity =", ["contract.kind = {}"]),
        ("recovery = 0.4", "recovry = 0.4", ["reference.recovry", "did you mean recovery"]),
        ("recovery = 0.4", "recovery = nan", ["reference.recovery = nan", "finite"]),
        ("recovery = 0.4", "recovery = 40", ["reference.recovery = 40", "less than 1"]),
        ("recovery = 0.4", 'recovery = "0.4"', ["reference.recovery = '0.4'", "number"]),
        ("recovery = 0.4", "recovery = 0,4", ["not valid TOML", "line 12", "recovery = 0,4"]),
        ("recovery = 0.4", "recovery = 0.4\nrecovery = 0.5", ["not valid TOML", "line 13"]),
        ("[reference]", "[[reference]]\n[[reference]]", ["reference[0].recovery is missing"]),
        ("[reference]", "[[seller]]", ["seller", "one table"]),
        ("rate = 0.03", 'discount = "absent.csv"', ["absent.csv"]),
        (None, "[book]", ["`creditpde book`"]),
        (None, "[calibration]", ["equity model takes no [calibration]"]),
        (None, "x = " + "9" * 5000, ["not valid TOML"]),
        ("1e6", "0x" + "F" * 5000, ["contract.notional is too large"]),
        (None, "x = " + "[" * 5000, ["nested too deeply"]),
        (None, "a." * 100_000 + "a = 1", ["nested too deeply"]),
        (None, "x = {" + "a." * 100_000 + "a = 1}", ["nested too deeply"]),
        (None, "#" * 2**20, ["too large"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_job_gets_one_message(command, edited, old, new, words):
    assert command("price", edited(new, old), "--json").refused(*words)


def test_what_is_no_job_is_refused(command, folder):
    (folder / "empty.toml").write_text("# nothing\n")
    (folder / "binary.toml").write_bytes(bytes(range(256)))
    for path, words in [("absent", "No such file"), (".", "folder"), ("empty.toml", "empty"), ("binary.toml", "text")]:
        assert command("price", path).refused(path, words)


def test_python_gets_the_package_s_own_exception(folder):
    for path in ("absent.toml", None):
        with pytest.raises(cp.InputError):
            cp.load_job(path)


def test_the_sections_become_the_classes_of_the_python_interface(folder):
    job, tables = cp.load_job("flat.toml"), tomllib.loads((folder / "flat.toml").read_text())
    reference, contract = cp.EquityName(**tables["reference"]), cp.Cds(**tables["contract"])
    assert job == cp.Job(cp.Equity(), reference, contract, cp.Market(rate=0.03))


def test_a_basket_keeps_its_order(folder):
    names = "".join(f"[[reference]]\nquoted_spread_bp = 90\nrecovery = 0.{k}\n" for k in range(1, 4))
    (folder / "job.toml").write_text(f'[model]\nkind = "isda"\n{names}')
    assert [name.recovery for name in cp.load_job("job.toml").references] == [0.1, 0.2, 0.3]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_saved_on_windows_reads_the_same(folder, encoding):
    text = (folder / "quoted.toml").read_text().replace("Acme", "Société")
    (folder / "job.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert cp.load_job("job.toml").reference == cp.load_job("quoted.toml").reference.replace(name="Société")


def test_files_are_found_beside_the_job(folder, edited):
    edited('quotes = "quotes.csv"', "quotes_bp = { 1Y = 80, 3Y = 110, 5Y = 130 }", "quoted.toml")
    (folder / "inner").mkdir()
    (folder / "inner/quotes.csv").write_text("name,tenor,spread_bp\nAcme,1Y,80\nAcme,3Y,110\nAcme,5Y,130\n")
    job = cp.load_job((folder / "job.toml").rename("inner/job.toml"))
    assert job.reference.quotes_bp == {"1Y": 80, "3Y": 110, "5Y": 130}
