"""Ordinary data reads as it is written; a guess is named, and --literal turns it off."""

import re
import shlex

import pytest

from tests.helpers import fit, run, says, windows

LONG = "--column s --id id --time t"


def table(*rows):
    return "\n".join(rows) + "\n"


def meant(*records):
    """Counts of sequences with | between the symbols, read without any guess."""
    return windows("\n".join(records), "--separator", "|", "--literal", "--missing", "?")[:2]


@pytest.mark.parametrize(
    ("text", "options", "records"),
    [
        (
            table("s", "in-stock", "out-of-stock", "in-stock"),
            "--column s",
            ["in-stock|out-of-stock|in-stock"],
        ),
        (
            table("n/a-ish", "on_hold", "on_hold", "n/a-ish"),
            "",
            ["n/a-ish|on_hold|on_hold|n/a-ish"],
        ),
        (
            table("(start),ads,(null)", "(start),ads,ads,(null)"),
            "",
            ["(start)|ads|(null)", "(start)|ads|ads|(null)"],
        ),
        (
            table("s", "None", "Mild", "None", "Severe", "Mild"),
            "--column s",
            ["None|Mild|None|Severe|Mild"],
        ),
        ("-1,0,1,1,-1,0", "", ["-1|0|1|1|-1|0"]),
        (
            table("id,fall2019,spring2020,fall2020", "1,a,a,b", "2,b,a,a"),
            "--wide",
            ["a|a|b", "b|a|a"],
        ),
        (table("id,day-2,day-1,day0,day1", "1,a,b,b,a"), "--wide", ["a|b|b|a"]),
        (table("id,h10,h11,h12,h1", "1,a,a,b,c"), "--wide", ["a|a|b|c"]),
        (
            table("id,15,16,17,18", "15,0,0,1,1", "16,0,1,1,1", "17,1,1,0,0"),
            "--wide",
            ["0|0|1|1", "0|1|1|1", "1|1|0|0"],
        ),
        (table("id,t1,t2,t3", "1,a,a,b"), "--wide --column t3..t1", ["b|a|a"]),
        (table("id,t1,t2,t3,x", "1,a,b,b,c"), "--wide --column x,t1..t3", ["c|a|b|b"]),
        (
            table('"May 1, 2020","May 2, 2020",x', "a,b,c"),
            "--wide --column 'May 1, 2020..x'",
            ["a|b|c"],
        ),
        (table("id,t,s", "1,Day 0,c", "1,Day -6,a", "1,Day -3,b"), LONG, ["a|b|c"]),
        (table("id,t,s", "1,Day -3,b", "1,Day -6,a"), LONG, ["a|b"]),
        (table("id,t,s", "1,wave-2,b", "1,wave-1,a"), LONG, ["a|b"]),
        (table("id,t,s", "1,100:00:00,c", "1,-0:30:00,a", "1,49:45:00,b"), LONG, ["a|b|c"]),
        (table("id,t,s", "1,1 days 01:00:00,b", "1,0 days 23:00:00,a"), LONG, ["a|b"]),
        (table("id,t,s", "1,0.1,a", "1,0.2,b", "1,0.3,b"), f"{LONG} --max-gap 0.1", ["a|b|b"]),
        (
            table("o,id,s", "1,x,a", "1,x,a", "2,x,b", "2,x,b"),
            "--column s --id o --id id",
            ["a|a", "b|b"],
        ),
        (
            table("o,id,s", "1,11,a", "11,1,b", "1,11,a", "11,1,b"),
            "--column s --id o,id",
            ["a|a", "b|b"],
        ),
        (table("rain", "rain", "dry", "rain"), "--column rain", ["rain|dry|rain"]),
        (
            table("mm", "0", "0.2", "3.1", "NA", "7"),
            "--column mm --breaks 0.2 --states dry,wet",
            ["dry|dry|wet|?|wet"],
        ),
        (
            table("path,n", "a > b,2", "b > b,1", "Total,3"),
            "--column path --weight n",
            ["a|b", "a|b", "b|b"],
        ),
        (
            table("id,t1,t2,n", "p,a,b,2", "q,b,b,1", "Total,,,3"),
            "--wide --weight n",
            ["a|b", "a|b", "b|b"],
        ),
        (
            table("path", "ads > buy", "ads > mail > null", "mail > null"),
            "--column path",
            ["ads|buy", "ads|mail|null", "mail|null"],
        ),
    ],
)
def test_read_as_meant_with_no_warning(text, options, records):
    assert windows(text, *shlex.split(options))[:2] == meant(*records)
    assert not {"doubtful-input", "uneven-times"} & set(
        fit(text, *shlex.split(options))["warnings"]
    )


@pytest.mark.parametrize(
    ("text", "options", "guessed", "literally"),
    [
        (
            table("s", "A-B-B", "B-A-A", "A-A"),
            "--column s",
            ["A|B|B", "B|A|A", "A|A"],
            ["A-B-B|B-A-A|A-A"],
        ),
        (table("s", "a", "NA", "b", "a"), "--column s", ["a|?|b|a"], ["a|NA|b|a"]),
        (table("fog", "a", "b", "a"), "--column 1", ["a|b|a"], ["fog|a|b|a"]),
        (table("t,s", "(s),(m)", "1,a", "2,b"), "--column s", ["a|b"], ["(m)|a|b"]),
        (
            table("id,s", "1,a", "1,b", "NA,b", "NA,b"),
            "--column s --id id",
            ["a|b"],
            ["a|b", "b|b"],
        ),
        (table("id,t1,t10,t2", "1,a,c,b"), "--wide", ["a|b|c"], ["a|c|b"]),
        (table("id,sex,w1,w2", "1,f,a,b"), "--wide", ["a|b"], ["f|a|b"]),
        (
            table("p,n", "a>b,1", "Total,1"),
            "--column p --separator > --weight n",
            ["a|b"],
            ["a|b", "Total"],
        ),
    ],
)
def test_a_guess_names_literal(text, options, guessed, literally):
    options = options.split()
    assert windows(text, *options)[:2] == meant(*guessed)
    assert says(fit(text, *options), "--literal")
    assert windows(text, *options, "--literal")[:2] == meant(*literally)


@pytest.mark.parametrize(
    ("text", "options", "transitions", "words"),
    [
        (table("id,s", "ZA,a", "ZA,b", "NA,b", "NA,b"), "--column s --id id", 2, "--missing NA"),
        (table("id,t,s", "1,1,1", "1,2,.a", "1,3,2", "1,4,1"), LONG, 3, "--missing .a"),
        (
            table("s,status", "eat,START", "eat,STOP", "rest,START", "rest,STOP"),
            "--column s",
            3,
            "twice",
        ),
        (table("p,n", "Total,5", "a > b,2", "b > b,3"), "--column p --weight n", 5, "total"),
        (table("id,mum1,dad1,mum2,dad2", "1,a,b,b,a"), "--wide", 3, "--column"),
    ],
)
def test_a_doubt_is_a_warning(text, options, transitions, words):
    record = fit(text, *options.split())
    assert record["transitions"] == transitions
    assert "doubtful-input" in record["warnings"] and says(record, words)


def test_namibia_can_be_dropped_too():
    text = table("id,s", "ZA,a", "ZA,b", "NA,b", "NA,b")
    assert fit(text, "--column", "s", "--id", "id", "--missing", "NA")["transitions"] == 1
    assert fit(text, "--column", "s", "--id", "id", "--literal")["warnings"] == []


def by_group(text, *options):
    found = run("fit", "--column", "s", "--by", "g", "-f", "json", *options, stdin=text)
    return [record["transitions"] for record in found.records], found.records[0]


def test_ids_that_start_again_in_each_group():
    rows = [f"{g},{i},{t},{'ab'[(i + t) % 2]}" for g in "xy" for i in (1, 2) for t in (1, 2, 3)]
    text, mixed = table("g,id,t,s", *rows), table("g,id,t,s", *sorted(rows, key=lambda r: r[2:]))
    for data, options in (
        (text, "--id id"),
        (text, "--id id --time t"),
        (mixed, "--id id --time t"),
    ):
        transitions, record = by_group(data, *options.split())
        assert transitions == [4, 4] and says(record, "--id g,id", "--literal")
    transitions, record = by_group(text, "--id", "g,id")
    assert transitions == [4, 4] and "doubtful-input" not in record["warnings"]
    assert by_group(text, "--id", "id", "--literal")[0] == [4, 6]


def test_a_subject_may_change_its_group():
    rows = (f"{g},{i},{t},{'ab'[t % 2]}" for i in (1, 2) for t, g in enumerate("xxyyx"))
    transitions, record = by_group(table("g,id,t,s", *rows), "--id", "id", "--time", "t")
    assert transitions == [4, 4] and "doubtful-input" not in record["warnings"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("g,id,s", "x,1,a", ",1,b", ",1,a", "y,2,b", ",2,b"), "--column s --id id"),
        (table("g,id,t1,t2", "x,1,a,b", ",2,b,a", "y,3,b,b", ",4,a,a"), "--wide"),
    ],
)
def test_a_group_that_is_named_only_once(text, options):
    assert run("fit", "--by", "g", *options.split(), stdin=text).refused(1, "'g'", "blank", "fill")


def test_a_range_in_a_group_points_to_breaks():
    outcome = run("fit", "--column", "mm", "--group", "dry=0..0.2,wet=*", stdin="mm\n0\n1\n")
    assert outcome.refused(2, "--breaks 0.2")


@pytest.mark.parametrize(
    ("text", "transitions", "states"),
    [
        (table(",none,some,all", "none,50,13,2", "some,4,29,8", "all,1,3,17"), 127, 3),
        (table(",none,total", "none,5,1", "total,1,3"), 10, 2),
        (table(",a,b,All", "a,5,1,6", "b,2,7,9", "All,7,8,15"), 15, 2),
        (
            table(
                "Count of id,Column Labels",
                "Row Labels,a,b,(blank),Grand Total",
                "a,5,,1,6",
                "b,2,7,,9",
                "Grand Total,7,7,1,15",
            ),
            14,
            2,
        ),
    ],
)
def test_totals_and_states_in_a_table_of_counts(text, transitions, states):
    record = fit(text, "--counts")
    assert (record["transitions"], len(record["states"]), record["warnings"]) == (
        transitions,
        states,
        [],
    )


def made(header, row, number=300):
    return table(header, *(",".join(map(str, row(k))) for k in range(number)))


@pytest.mark.parametrize(
    ("text", "transitions"),
    [
        (
            made("UserID,Sequence,Mood", lambda k: (f"u{k // 3}", k % 3 + 1, "abcab"[k * k % 5])),
            200,
        ),
        (
            made(
                "id,sex,date,page",
                lambda k: (k // 5, "fm"[k // 5 % 2], 2000 + k * 3 % 5, "xyz"[k % 7 % 3]),
            ),
            240,
        ),
        (made("day,mm", lambda k: (k, k * k % 211 / 10)), 299),
        (
            made(
                "id,pay,first,mid,last",
                lambda k: (k, 37 * (k % 290), *(f"s{k // j % 2}" for j in (1, 2, 3))),
            ),
            600,
        ),
        (
            made("id,pay1,s1,pay2,s2", lambda k: (k, 7 * k, "ab"[k % 2], 9 * k, "ab"[k % 3 % 2])),
            300,
        ),
        (
            made(
                "id,pay1,pay2,pay3,s1,s2",
                lambda k: (k, 5 * k, 7 * k, 9 * k, "ab"[k % 2], "ab"[k % 3 % 2]),
            ),
            300,
        ),
        (made("id,sex,1,2,3", lambda k: (k, k % 2 + 1, k % 3 + 1, k % 2 + 1, k % 5 % 3 + 1)), 600),
    ],
    ids=range(7),
)
def test_advice_works_when_followed(text, transitions):
    advice = re.search(r"say (?:which column, as in )?(--.*?) \(or", run("fit", stdin=text).err)[1]
    record = fit(text, *shlex.split(advice))
    assert record["transitions"] == transitions and len(record["states"]) <= 3
    assert "doubtful-input" not in record["warnings"]
