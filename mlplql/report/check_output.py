"""Tables for `compare` and `check`."""

from collections.abc import Sequence

from mlplql.report.machine import Record
from mlplql.report.numbers import number, p_text
from mlplql.report.terminal import Table

_HOLDS = {
    "fit": "the model, against saturated",
    "homogeneity-records": "one chain in all records",
    "homogeneity-along": "one chain all along",
    "variance": "model errors equal robust ones",
}


def comparison(records: Sequence[Record]) -> list[str | Table]:
    parts: list[str | Table] = []
    for method in dict.fromkeys(record["method"] for record in records):
        own = [record for record in records if record["method"] == method]
        rows = [
            [
                record["model"],
                str(record["order"]),
                f"{record['free_parameters']:,}",
                *[number(record["effective_parameters"], 1)] * (method != "ml"),
                *(number(record[key], 1) for key in ("objective", "delta_aic", "delta_bic")),
            ]
            for record in own
        ]
        header = [
            "model",
            "order",
            "parameters",
            *["effective"] * (method != "ml"),
            "objective",
            "AIC - best",
            "BIC - best",
        ]
        parts += [
            "",
            f"{method.upper()} on {own[0]['windows']:,} windows, best BIC first",
            Table(header, rows),
        ]
    return parts


def check_report(records: Sequence[Record]) -> list[str | Table]:
    rows, details = [], []
    for record in records:
        order = record.get("order")
        holds = _HOLDS.get(
            record["test"], "" if order is None else f"order {order}, against {order + 1}"
        )
        df = "" if record["df"] is None else f"{record['df']:,}"
        mark = "*" if record["reference"] == "simulation" else " "
        rows.append(
            [
                record["test"],
                holds,
                number(record["statistic"], 1),
                df,
                p_text(record["p_value"]) + mark,
            ]
        )
        if cells := record.get("cells"):
            misses = [
                [
                    f"{c['from']} -> {c['to']}",
                    f"{c['observed']:,}",
                    f"{c['expected']:,.1f}",
                    f"{c['residual']:+.1f}",
                ]
                for c in cells
            ]
            details.append(Table(["misses most", "observed", "expected", "residual"], misses))
        if ratios := record.get("se_ratios"):
            details.append(
                Table(
                    ["", "robust se / model se"],
                    [[name, f"{value:.3f}"] for name, value in ratios.items()],
                )
            )
    simulated = ["* by simulation"] * any(record["reference"] == "simulation" for record in records)
    return [
        Table(["test", "hypothesis", "statistic", "df", "p "], rows, left=2),
        *simulated,
        *details,
    ]
