"""A small made-up site."""

from hucrf.data.pages import Page

FILMS = [
    ("Red Dust", ["Ann Lee"], ["Drama", "War"], "1999"),
    ("Tom & Tia", ["Bo Ek", "Cy Orr"], ["Comedy"], None),
    ("Far North", ["Di Fox"], ["Crime", "Drama"], "2004"),
    ("Old Moon", ["Ed Ray", "Flo Kay", "Gus Ito"], ["Horror", "Music", "War"], "2011"),
    ("Été", ["Hal Roy"], ["Sport"], None),
]


def fields(number):
    title, directors, genres, year = FILMS[number]
    return {"title": [title], "director": directors, "genre": genres, "year": [year] * bool(year)}


def present(number):
    return {field: values for field, values in fields(number).items() if values}


def page(number, host="films.test"):
    title, directors, genres, year = FILMS[number]
    url = f"http://{host}/{number}"
    source = f"""<base href="{url}"><ul><li><a>Home</a></li><li><a>Drama</a></li></ul>
        <h1>{title.replace("&", "&amp;")}</h1>
        <table>{f"<tr><th>Year</th><td>{year}</td></tr>" if year else ""}
        <tr><th>Directors</th><td>{" ".join(f"<a>{name}</a>" for name in directors)}</td></tr>
        <tr><th>Writers</th><td><a>Writer {number}</a></td></tr></table>
        <p>Genres: {", ".join(genres)}.</p><p>Seen {number} times.</p>"""
    return Page(f"{number}.html", url, source)
