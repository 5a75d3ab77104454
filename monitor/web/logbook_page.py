"""A logbook as a self-contained report, or as the dashboard's pages. Neither has a script."""

from collections.abc import Callable, Iterable, Iterator
from html import escape
from pathlib import Path
from urllib.parse import quote

from monitor.logbook import wording
from monitor.logbook.book import Book, open_book
from monitor.logbook.overview import fleet_view, vehicle_view, vehicle_views
from monitor.logbook.wording import Table, View
from monitor.web.layout import STATIC
from monitor.web.logbook_plots import TONES, plots

_STYLES = ("style.css", "logbook.css")
_TONES = {wording.UNPROVED: "stale"} | TONES
_MOST_VEHICLES_IN_REPORT, _MOST_FLIGHTS = 30, 300
_MOST_COLUMNS = 11  # beyond this, `why` would be pushed out of sight, and goes under its row
_KEY = "By flight. Dashed lines are the usual, shaded flights gave a reason, and ▼ marks a service."

_Link = Callable[[str], str | None]  # from a vehicle's id to its address


def report(book: Book, view: View) -> str:
    """Of a fleet, with its worst vehicles in full; or of one vehicle."""
    if "vehicles" in view:
        worst = [each["vehicle"] for each in view["vehicles"][:_MOST_VEHICLES_IN_REPORT]]
        body = [*_fleet(view, lambda name: f"#{quote(name)}" if name in worst else None)]
        for each in vehicle_views(book, worst, view["lives"]):
            body += _vehicle(each)
        if more := len(view["vehicles"]) - len(worst):
            body.append(f'<p class="dim">--vehicle ID reports on any of the other {more:,}.</p>')
    else:
        body = [*_vehicle(view), *_table(wording.lives_table(view))]
    styles = "\n".join((STATIC / name).read_text("utf-8") for name in _STYLES)
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    head = f'<meta http-equiv="Content-Security-Policy" content="{policy}"><style>{styles}</style>'
    title = escape(book.path.name)
    header = f'<span class="brand">profust</span><span class="crumb">{title}</span>'
    return _page(title, head, header, body)


def dashboard_page(path: Path, vehicle: str | None) -> str:
    """Raises `InputError` if the book cannot be read, or lacks the vehicle."""
    with open_book(path) as book:
        if vehicle is None:
            body = [*_fleet(fleet_view(book), lambda name: f"?vehicle={quote(name)}")]
        else:
            view = vehicle_view(book, vehicle)
            body = [*_vehicle(view), *_table(wording.lives_table(view))]
    head = '<link rel="icon" href="data:,">'
    head += "".join(f'<link rel="stylesheet" href="static/{name}">' for name in _STYLES)
    crumb = f'<a href="logbook">logbook</a> / {escape(vehicle)}' if vehicle else "logbook"
    header = f'<a class="brand" href="./">profust</a><span class="crumb">{crumb}</span>'
    return _page(escape(vehicle or "logbook"), head, f'{header}<a href="./">live</a>', body)


def _page(title: str, head: str, header: str, body: Iterable[str]) -> str:
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title} · profust</title>{head}</head><body><header>{header}</header>"
        f'<main class="logbook">{"".join(body)}</main>'
        "<footer>Advisory only: profust is no certified safety device.</footer></body></html>"
    )


def _fleet(view: View, link: _Link) -> Iterator[str]:
    verdicts = [wording.verdict_text(each) for each in view["vehicles"]]
    yield '<div class="readouts">'
    for verdict in ("ground", "inspect", wording.UNPROVED, "go"):
        yield f"<div>{_badge(verdict)}<strong>{verdicts.count(verdict):,}</strong></div>"
    yield f"</div><p>{wording.fleet_line(view)}.</p>"
    yield from _table(wording.fleet_table(view), link)
    yield from _table(wording.lives_table(view))


def _vehicle(view: View) -> Iterator[str]:
    name, verdict = escape(view["vehicle"]), wording.verdict_text(view)
    yield f'<section id="{name}"><div class="verdict {_TONES[verdict]}">{_badge(verdict)}'
    yield f"<h1>{name}</h1><p>{wording.vehicle_line(view)}</p>"
    if remarks := wording.remarks(view):
        yield f"<ul>{''.join(f'<li>{escape(text)}' for text in remarks)}</ul>"
    yield "</div>"
    if drawn := "".join(plots(view)):
        yield f'<div class="plots">{drawn}<p class="dim">{_KEY}</p></div>'
    flights = wording.flights_table(view)
    if len(flights.rows) > _MOST_FLIGHTS:
        flights = flights._replace(title=f"The last {_MOST_FLIGHTS} flights")
    yield from _table(flights._replace(rows=flights.rows[:_MOST_FLIGHTS]))
    yield '<div class="pair">'
    yield from _table(wording.parts_table(view))
    yield from _table(wording.services_table(view))
    yield "</div></section>"


def _table(table: Table, link: _Link = lambda _: None) -> Iterator[str]:
    if not table.rows:
        return
    shown = [
        (position, column)
        for position, column in enumerate(table.columns)
        if column.role == "why" or any(row[position] for row in table.rows)
    ]
    why_below = len(shown) > _MOST_COLUMNS and shown[-1][1].role == "why"
    shown = shown[:-1] if why_below else shown
    yield f'<div class="panel"><h2>{table.title}</h2><div class="scroll"><table><tr>'
    yield from (f'<th class="of-{column.role}">{escape(column.heading)}' for _, column in shown)
    for row in table.rows:
        yield "<tr>"
        for position, (_, role) in shown:
            cell = _badge(row[position]) if role == "verdict" else escape(row[position])
            if role == "vehicle" and (address := link(row[position])):
                cell = f'<a href="{escape(address)}">{cell}</a>'
            yield f'<td class="of-{role}">{cell}'
        if why_below and row[-1]:
            yield f'<tr class="below"><td><td class="of-why" colspan="{len(shown) - 1}">'
            yield escape(row[-1])
    yield "</table></div></div>"


def _badge(verdict: str) -> str:
    return f'<span class="badge {_TONES[verdict]}">{verdict}</span>'
