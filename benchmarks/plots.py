"""The picture on the performance page, drawn from that page's tables."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

BLUE, ORANGE, GREY = "#0072b2", "#e69f00", "#999999"


def draw(tables, path):
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    _growth(left, tables["scaling", 1][1:])
    _shops(right, tables["shops", 1][0], tables["shops", 1][1:-1])
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def _growth(axes, rows):
    tasks = [_number(row[0]) for row in rows]
    for label, column, unit, colour, style in [
        ("networkx, longest path", 2, 1, ORANGE, "s-"),
        ("Full reschedule", 1, 1, BLUE, "o-"),
        ("One estimate, median", 5, 0.001, BLUE, "o--"),
    ]:
        seconds = [unit * _number(row[column]) for row in rows]
        axes.loglog(tasks, seconds, style, color=colour, label=label)
    axes.set(title="One connected plan", xlabel="Tasks", ylabel="Seconds")
    axes.legend(frameon=False, loc=(0.42, 0.2))


def _shops(axes, heading, rows):
    for column, colour, style in [(2, GREY, "x"), (4, ORANGE, "s"), (3, BLUE, "o")]:
        gaps = [_number(row[column]) if "%" in row[column] else None for row in rows]
        axes.plot([row[0] for row in rows], gaps, style, color=colour, label=heading[column])
    axes.set(title="Taillard's job shops", ylabel="Above the best known makespan")
    axes.yaxis.set_major_formatter(PercentFormatter(decimals=0))
    axes.tick_params(axis="x", rotation=45)
    axes.legend(frameon=False, ncols=3, loc="upper center")
    axes.margins(y=0.15)


def _number(cell):
    return float(cell.split()[0].replace(",", "").removesuffix("%"))
