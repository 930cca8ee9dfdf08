"""Tests of `bandwarden calc`, and of licenses whose bandwidth is computed from parameters."""

import json
import re
import shlex
import subprocess
import sys

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import InputError, calculate
from bandwarden.agent.cli.main import main
from bandwarden.core.itu.catalog.topics import TOPICS
from standins import scenes
from standins.processes import ROOT

FORMULAS = [(topic.name, formula) for topic in TOPICS.values() for formula in topic.formulas]


def run(arguments):
    return CliRunner().invoke(main, shlex.split(arguments))


def test_json_output_equals_the_python_result():
    printed = json.loads(run("calc necessary F3E M=3000 D=5000 K=1 --json").stdout)
    assert printed == calculate("necessary", "F3E", M=3000, D="5 kHz")
    assert (printed["necessary_bandwidth_hz"], printed["designator"]) == (16000, "16K0F3E")
    assert printed["formula"] == "Bn = 2M + 2DK"


def test_text_shows_how_values_were_read_and_warns_on_standard_error():
    result = run("calc necessary P0N t=0.4µs K=11")
    assert re.search(r"Necessary bandwidth +55 MHz\nDesignator +55M0P0N", result.stdout)
    assert "t = 4e-07 s" in result.stdout
    assert (result.exit_code, result.stderr[:15]) == (0, "Warning: K = 11")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("necessary F3E M=3k", "needs D (peak deviation"),
        ("necessary F3E m=3k D=5k", "did you mean M?"),
        ("necessary F3E M=3k D=5k Q=1", "takes no Q; it takes M D [K]"),
        ("necessary F3E M=3k D=5ms", "write it like 3000, 3k or 3kHz"),
        ("necessary F3E M=3k D=-5k", "must be above 0"),
        ("necessary F3E M=3k D=5k K=nan", "write it like"),
        ("necessary F3E M=3k D=5k K=1/0", "K (factor"),
        ("necessary F3E M=3 kHz D=5k", "not SYMBOL=VALUE"),
        ("necessary F3E M=3k M=4k", "given twice"),
        ("necessary M=3k D=5k", "name the subject first"),
        ("necessary 16K0F3E M=3k D=5k", "not a class"),
        ("necessary F5E M=3k", "position 2"),
        ("necessary X0X", "no formula"),
        ("necessary F3E formula=fmm", "did you mean fm?"),
        ("necessary W7D Ns=1k K=1.5", "whole number"),
        ("occupied gsmk B=1k", "did you mean gmsk?"),
        ("occupied qam Rb=1M", "needs order"),
        ("link unequal f=0,1M b0=1M P=1,1", "as many values"),
        ("density digital Pt=1 B=1M reference=5k", "4 kHz or 1 MHz"),
    ],
)
def test_bad_input_gets_one_message(arguments, cause):
    result = run(f"calc {arguments} --json")
    assert (result.exit_code, result.stdout) == (2, "")
    [message] = result.stderr.splitlines()
    assert cause in message


@pytest.mark.parametrize("topic", TOPICS)
def test_help_lists_each_parameter_and_its_example_runs(topic):
    text = run(f"calc {topic} --help").stdout
    assert TOPICS[topic].formulas
    for formula in TOPICS[topic].formulas:
        section = re.search(rf"^{formula.name}\b(?!-).*:\n((  .*\n)+)", text, re.MULTILINE)[1]
        for parameter in formula.parameters:
            assert re.search(rf"^  {parameter.symbol}  ", section, re.MULTILINE)
    assert run(re.search(r"bandwarden (calc .*)", text)[1]).exit_code == 0


def test_help_with_a_subject_lists_only_its_formulas():
    text = run("calc necessary J3E --help").stdout
    assert "lowest modulating frequency, in Hz; at least 0 Hz" in text
    assert "deviation" not in text


def test_the_list_of_commands_loads_no_formulas():
    code = "import sys, bandwarden.agent.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_manual_names_each_formula_and_its_examples_run():
    page = (ROOT / "docs/reference/recommendations.md").read_text()
    named = {word for span in re.findall(r"`(.+?)`", page) for word in span.split()}
    assert {formula.name for _, formula in FORMULAS} <= named
    commands_page = (ROOT / "docs/reference/commands.md").read_text()
    examples = re.findall(r"^    bandwarden (calc .*)", commands_page, re.MULTILINE)
    assert {run(example).exit_code for example in examples} == {0}


@settings(max_examples=250)
@given(st.data())
@pytest.mark.slow
def test_any_values_give_finite_figures_or_a_refusal(data):
    topic, formula = data.draw(st.sampled_from(FORMULAS))
    numbers = st.sampled_from([1, 2, 0.3, 12, 1e3, 3e3, 1e6, 0, -20, 1e-18, 1e12])
    written = {
        p.symbol: data.draw(st.sampled_from(p.choices) if p.choices else numbers)
        for p in formula.parameters
        if p.required or data.draw(st.booleans())
    }
    try:
        result = calculate(topic, "F3E", formula=formula.name, **written)
    except InputError:
        return
    json.dumps(result, allow_nan=False)


def check(tmp_path, license_keys):
    path = tmp_path / "sensor.toml"
    path.write_text(
        'sensor.id = "a"\nsource.driver = "sim"\n'
        f'[[licenses]]\nid = "taxi"\nfrequency = "155M"\n{license_keys}\n'
    )
    return run(f"check {path}")


@pytest.mark.parametrize(
    ("emission", "parameters", "enforced", "warning"),
    [
        ('"F3E"', '{ M = 3000, D = "2.5k" }', "11K0F3E", ""),
        ('"11K0F3E"', '{ M = 3000, D = "2.5k" }', "11K0F3E", ""),
        ('"2K89R7BCW"', "{ C = 2805, B = 100, D = 42.5, K = 0.7 }", "2K89R7BCW", ""),
        ('"11K0F3E"', '{ M = 3000, D = "5k" }', "11K0F3E", "taxi: its parameters give 16K0F3E"),
        ('["7K60FXE", "B8E"]', '[{}, { M = ["3k", "3k"] }]', "6K00B8E", ""),
        ('"11KOF3E"', "{}", "11K0F3E", "was read as 11K0F3E"),
        ('"P0N"', '{ t = "1ms", K = 20 }', "40K0P0N", "outside the usual"),
    ],
)
def test_a_license_with_parameters(tmp_path, caplog, emission, parameters, enforced, warning):
    result = check(tmp_path, f"emission = {emission}\nparameters = {parameters}")
    assert (result.exit_code, enforced in result.stdout) == (0, True)
    warnings = result.stderr + caplog.text
    assert warnings.count(warning) == 1 if warning else not warnings


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('emission = "F3E"\nparameters = { M = 3000 }', "licenses[0]: F3E by formula fm needs D"),
        ('emission = ["F3E", "A3E"]\nparameters = { M = 3000 }', "a table for each"),
        ('emission = "N0N"\nparameters = { formula = "unmodulated" }', "write one"),
    ],
)
def test_unusable_parameters_fail_the_config(tmp_path, keys, cause):
    result = check(tmp_path, keys)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_the_computed_bandwidth_is_enforced():
    source = scenes.source([{"modulation": "psk", "symbol_rate": 10e3, "offset_hz": 9e3}], 64e3)
    licenses = [
        scenes.license("G1D", 9e3, id=str(rate), parameters={"B": rate, "alpha": 0.35})
        for rate in (10e3, 8e3)
    ]
    verdicts = [assessment.result.verdict for assessment in scenes.observe(source, licenses, 3)]
    assert verdicts == ["compliant", "violation"]
