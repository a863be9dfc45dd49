"""What a column's name suggests. It decides only what the cells leave open."""

from __future__ import annotations

import re
from collections.abc import Callable

from hucrf.text import folding

_BETWEEN_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])")


def spaced(name: str) -> str:
    """With a space between the words of a name such as `retailPrice`."""
    return _BETWEEN_WORDS.sub(" ", name)


def words_of(name: str) -> str:
    """
    >>> words_of("US_retailPrice"), words_of("Größe (cm)")
    ('us retail price', 'grosse cm')
    """
    return folding.fold_all([spaced(name)])[0]


def _hint(pattern: str) -> Callable[[str], bool]:
    """Patterns are in English, German, French, Spanish, Portuguese, Italian, Dutch and Russian."""
    search = re.compile(pattern).search
    return lambda name: bool(search(words_of(name)))


_NAME = (
    "title|name|titel|bezeichnung|titre|nom|libelle|designation|titulo|nombre|nome|titolo|naam"
    "|название|наименование"
)
_PRODUCT = "product|item|produkt|artikel|produit|article|producto|articulo|produto|товара?"

is_name = _hint(rf"title|name|bezeichnung|\b({_NAME})\b|^({_PRODUCT})$")
# Unlike `brand name`, these name the record itself.
is_own_name = _hint(
    rf"^(({_PRODUCT}|display) ?)?({_NAME})(( d[eou]l?)? ({_PRODUCT}))?$|^({_PRODUCT})$"
)
says_product = _hint(_PRODUCT)
is_description = _hint(r"descri[pcz]|^body|beschreibung|omschrijving|описание")
is_main_id = _hint(rf"^(({_PRODUCT}|object) ?)?u?id$|^(handle|артикул)$|^artikel ?(nummer|nr)$")
is_code = _hint(
    r"^(art|ref) (nr|no)$|artikel ?(nummer|nr)|^unnamed \d+$"
    r"|\b(asin|ugs|ref|reference|referencia|codigo|артикул)$"
)
is_makers_code = _hint(r"model|part|mpn")
is_popularity = _hint(
    r"popular|\b(votes?|reviews|sales|sold|views|likes|loves|orders|purchases|downloads|ratings)\b"
    r"|\b(review|rating|vote|sale|order|view)s? (\w+ )?count\b|beliebt|bewertungen|verkaufe"
    r"|\b(ventes|ventas|vendas|vendidos|votos|avaliacoes|отзывы|отзывов|продажи)\b"
)
is_category = _hint(
    rf"[ck]ategor|категори|warengruppe|^(({_PRODUCT}) ?)?(type|class|kind|typ|tipo|art|тип)$"
)
is_tags = _hint(r"\btags?\b|keyword|feature|label|schlagw|stichw|etiquet|mots? cles?|теги")
# When a product came to the shop or to the market, by which `newest` sorts.
is_arrival = _hint(
    r"\b(created|added|released?|published|launch(ed)?|first available|erstellt|erscheinung\w*)\b"
    r"|\b(sortie|ajout|creation|lanzamiento|creacion|lancamento|criacao|добавления|выхода)\b"
)
# The size of the parcel, or the price of sending it. No shopper means those.
is_of_shipping = _hint(
    r"^(packed|package|shipping|versand)( ?\w+)? ?(length|width|height|weight|dimension|gewicht)"
    r"|^(shipping|versand) ?(price|cost|kosten)|^unit price (total|base) measure"
)
# It is about prices, but holds none.
describes_a_price = _hint(
    r"\b(tier|discount|range|type|level|code|group|class|id|band|note)\b|price (unit|per)"
)
is_rank = _hint(r"rank|position")
is_size = _hint(r"size|waist|inseam|grosse|taille|talla|tamanho|taglia|maat|размер")
# What the shop pays, or what a product cost before. A limit is about another price if there is one.
is_other_price = _hint(
    r"cost|wholesale|purchase|\b(old|was|list|listing|original|compare|msrp|mrp|uvp)\b|einkauf"
    r"|\b(shipping|delivery|versand\w*|installment|unit pricing|subscription)\b"
    r"|price (discount|unit|per|tier)"
)
# A price that only some products have for a while. Where it is filled, it is the one that is paid.
is_sale_price = _hint(
    r"\b(sale|special|promo\w*|offer|discounted|reduced|rebajado|oferta|solde)\b"
    r"|(angebots|aktions|sonder)preis|со скидкой|по акции"
)
KINDS = {
    "price": _hint(r"preis|\b(price|prix|tarif|precio|preco|prezzo|prijs|mrp)\b|cent amount$"),
    "year": _hint(r"jahr\b|\b(annee|ano|anno|jaar)\b"),
    "rating": _hint(r"\b(ratings|bewertung|valoracion|avaliacao)\b"),
}
is_of_contents = _hint(r"allerg|al[ée]rg|ingredi|contain|material|zutat|состав")


def holds_prices(name: str) -> bool:
    return KINDS["price"](name) and not describes_a_price(name)


# What product feeds and search engines keep for themselves.
is_bookkeeping = re.compile(
    r"(?i)availability([ _]date)?|identifier[ _]exists|custom[ _]label[ _]\d|(shipping|tax)\..*"
    r"|(in|ex)cluded[ _]destination|gtin|(product[ _])?locale|_version_|_root_|_nest_\w+_"
    r"|_(highlight|snippet)Result.*|shipping ?\(.*|visibility|tax[ _]class.*"
    r"|.*\.(custom-attribute|FNAME|FVALUE|FUNIT|PARAM_NAME)|PARAM\.VAL|.*currency(_?(code|id))?"
    r"|(.*[ _])?(qty|inventory|in[ _]?stock|on[ _]?hand)([ _].*)?|stock([ _](level|quantity))?"
).fullmatch
