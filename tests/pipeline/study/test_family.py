import csv
import html
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

import pipeline
from pipeline.study.conduct import _problems_in
from pipeline.study.family import Family
from pipeline.study.measures import TIME, gains_of, together
from pipeline.study.page import write_report
from pipeline.study.unmeasured import broken
from tests.pipeline.study.simulated import costs_of, study_of
from tests.support import CLAUSES, command, two_blocks, write_formula


def family_of(random, gains, seeds=3):
    """The formulas differ widely in hardness, and on each the schemes have their own true gain."""

    def formula(number, gain):
        hardness = random.lognormal(0, 2)
        return study_of(
            f"{number}.cnf",
            lambda name: random.exponential(hardness / (gain if name == "coupled" else 1), seeds),
        )

    return [formula(number, gain) for number, gain in enumerate(gains)]


@pytest.mark.parametrize(("formulas", "spread"), [(2, 0), (5, 0), (5, 1)])
def test_95_in_100_intervals_of_a_method_against_itself_contain_1(formulas, spread):
    """With a spread, it is better on some formulas and worse on others, and alike on the whole."""
    random, covered = np.random.default_rng(0), 0
    for _ in range(200):
        studies = family_of(random, random.lognormal(0, spread, formulas))
        gain = together(gains_of(studies, TIME, "coupled", "portfolio"))
        covered += gain.low <= 1 <= gain.high
    assert 182 <= covered <= 197


def test_many_seeds_do_not_make_up_for_few_formulas():
    verdict = Family(family_of(np.random.default_rng(0), [9, 4, 0.6], seeds=30)).verdict
    assert [each.helps for each in verdict.formulas.values()][:2] == [True, True]
    assert verdict.helps is None and "No clear effect" in verdict.answer


@pytest.mark.parametrize(("factor", "helps"), [(0.5, True), (2, False)])
def test_one_slow_formula_does_not_outweigh_the_rest(factor, helps):
    def formula(name, plain, scheme):
        return study_of(name, lambda n: [scheme if n in ("feininit", "coupled") else plain] * 3)

    studies = [formula(f"{n}.cnf", 1, factor) for n in range(12)]
    assert Family([*studies, formula("slow.cnf", 1000, 1000 / factor)]).verdict.helps is helps


def test_what_cannot_count_is_left_out_and_named(tmp_path):
    first, second = (
        study_of(name, lambda n: [1, 1.1] if n == "coupled" else [3, 3.1]) for name in "ab"
    )
    others = [
        replace(first, subject=replace(first.subject, name="copy")),
        study_of("easy", lambda _: [1, 2], flips=0),
        study_of("hard", lambda _: [9, 9], limit=2, flips=0),
        costs_of("weighted", 5, 9),
        broken("<b>broken", pipeline.InputError("<i>line 3")),
    ]
    family = Family([first, second, *others])
    assert family.verdict.helps and "over 2 formulas" in family.verdict.answer
    assert len(set(family.left_out.values())) == 5
    assert all(reason in family.verdict.answer for reason in family.left_out.values())
    page = write_report(family, tmp_path).read_text()
    assert "<b>" not in page and html.escape("<i>line 3") in page and page.count("<img") == 1
    assert Family([first, *others]).verdict.answer.startswith("Cannot tell")


def test_small_decimal_costs_are_pooled_in_proportion():
    studies = [costs_of(name, 0.0999, 0.1999, decimals=4) for name in "abc"]
    verdict = Family(studies).verdict
    assert verdict.helps and "50.00% less than one block" in verdict.answer


def test_a_list_of_clauses_is_one_formula_and_a_deeper_list_a_family():
    formula = pipeline.Formula.from_clauses(CLAUSES)
    for one in ("f.cnf", formula, CLAUSES, [[], [1]], np.array([[1, 2], [2, 3]]), iter(CLAUSES)):
        assert len(_problems_in(one)) == 1
    for two in (["f", "g"], (formula, "g"), [CLAUSES, CLAUSES], iter([formula, formula])):
        assert len(_problems_in(two)) == 2
    with pytest.raises(pipeline.UsageError, match="empty"):
        _problems_in([])


def test_a_broken_file_spoils_its_own_row_and_the_rest_resumes(tmp_path):
    files = [tmp_path / folder / "f.cnf" for folder in "abcd"]
    for seed, path in enumerate(files):
        path.parent.mkdir()
        write_formula(path, two_blocks(seed=seed))
    files[2].write_text("p cnf 2 1\n1 x 0\n")
    files[3].unlink()
    (part := tmp_path / "b" / "f.hgr.part.3").write_text("0\n1\n2\n" * 100)
    words = ["study", *files, "--out", tmp_path, "--budget", 12, "--partition-file", part]
    done = command(*words, "--threads", 1)
    assert done.returncode == 0 and done.stdout.count("Not studied") == 2, done.stderr
    *_, answer, advised, _ = done.stdout.splitlines()
    assert answer.startswith("The family") and "over 2 formulas" in answer
    assert command(*shlex.split(advised)[1:]).returncode == 10
    with (tmp_path / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    given = {(r["instance"], r["blocks"]) for r in rows if r["solver"] == "coupled on *.hgr.part.3"}
    assert given == {(str(files[1]), "3")}
    assert not {"portfolio", "feininit on one thread"} & {row["solver"] for row in rows}

    # Release 0.2.0 stored its rows without two of the fields.
    stored, count = re.subn(
        r', "partition_method".*?(?=, "charged)', "", (tmp_path / "runs.jsonl").read_text()
    )
    assert count == len(rows)
    (tmp_path / "runs.jsonl").write_text(stored)
    verdict = pipeline.run_study(files, tmp_path, budget=12, threads=1, partition_file=part)
    assert verdict.answer in answer and list(verdict.formulas) == list(map(str, files))
    assert (tmp_path / "runs.jsonl").read_text() == stored
    assert sum("*.hgr.part.3" in r and "; 1 formula) as" in r for r in verdict.reasons) == 2
    assert not any("The cores" in reason for reason in verdict.reasons)


@pytest.mark.parametrize(
    ("text", "complaint"), [("0\n1\n", "2 block numbers"), ("3\n" * 5, "one block")]
)
def test_a_lone_formula_with_a_bad_partition_file_is_refused(text, complaint, tmp_path):
    (part := tmp_path / "part").write_text(text)
    with pytest.raises(pipeline.InputError, match=complaint):
        pipeline.run_study(CLAUSES, tmp_path, partition_file=part)
