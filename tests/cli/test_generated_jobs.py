"""Whatever a job file holds, the command gives a result or one clear refusal."""

import json
import tomllib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import creditpde as cp
from creditpde.contracts import CONTRACTS
from creditpde.models.kinds import KINDS, family_of

ROOT = Path(__file__).parents[2]
EXAMPLES = [path.read_text(encoding="utf-8") for path in sorted((ROOT / "examples").glob("*.toml"))]
QUICK = [(ROOT / f"examples/{name}.toml").read_text() for name in ("credit_grades", "bachelier", "jump_to_default")]
SAVED = Path(__file__).with_name("model_version_1.json").read_text()

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

numbers = st.sampled_from(["0", "-1", "1", "0.3", "0.999", "7", "1e-9", "1e-300", "1e300", "nan", "-inf", "9" * 400])
words = st.sampled_from([*KINDS, *CONTRACTS, "", "5Y", "0M", "999Y", "seller", "continuous", "standard", "\0"])
dates = st.sampled_from(["2024-06-20", "0001-01-01", "9999-12-31", "2024-06-20T10:00:00Z", "10:00:00"])
values = st.recursive(
    st.one_of(numbers, numbers, words.map(json.dumps), dates, st.just("true")),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]") | inner.map("{{ 5Y = {} }}".format)
    ),
    max_leaves=4,
)


@st.composite
def with_other_values(draw, jobs):
    """A real job with a few of the keys that its sections allow set to anything."""
    lines = draw(st.sampled_from(jobs)).splitlines()
    document = tomllib.loads("\n".join(lines))
    family = family_of(document["model"]["kind"])
    contract = CONTRACTS[document.get("contract", {}).get("kind", "cds")]
    specs = {"market": cp.Market, "model": family.model, "reference": family.name, "contract": contract}
    keys = [(place, key) for place, spec in specs.items() if f"[{place}]" in lines for key in spec.model_fields]
    for place, key in draw(st.lists(st.sampled_from(keys), min_size=1, max_size=2, unique=True)):
        lines = [line for line in lines if not line.startswith(f"{key} =")]
        lines.insert(lines.index(f"[{place}]") + 1, f"{key} = {draw(values)}")
    return "\n".join(lines).encode()


@st.composite
def damaged(draw, texts):
    data = draw(st.sampled_from(texts)).encode()
    start = draw(st.integers(0, len(data)))
    return data[:start] + draw(st.binary(max_size=3)) + data[start + draw(st.sampled_from([0, 1, 2, 20, 9999])) :]


def loads_or_is_refused(path):
    try:
        return isinstance(cp.load_job(path), cp.Job)
    except cp.InputError as error:
        return 10 < len(str(error)) < 1000


@pytest.mark.parametrize("name", ["price", "survival"])
@settings(seeded, max_examples=150)
@given(data=with_other_values(QUICK) | damaged(QUICK))
def test_a_command_answers_or_refuses(command, folder, name, data):
    (folder / "job.toml").write_bytes(data)
    run = command(name, "job.toml")
    assert run.refused("error") if run.status not in (0, 3) else "error estimate" in run.out


@settings(seeded, max_examples=300)
@given(data=with_other_values(EXAMPLES) | damaged(EXAMPLES))
def test_any_model_s_job_loads_or_is_refused(folder, data):
    (folder / "job.toml").write_bytes(data)
    assert loads_or_is_refused("job.toml")


@settings(seeded, max_examples=150)
@given(data=damaged([SAVED]))
def test_a_damaged_model_file_loads_or_is_refused(folder, data):
    (folder / "fitted.json").write_bytes(data)
    (folder / "job.toml").write_text('[model]\nfile = "fitted.json"\n')
    assert loads_or_is_refused("job.toml")
