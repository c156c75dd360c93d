"""Words that bid tabulations use, as `heading` spells them."""

import re

_WHO = (
    "(bidder|buyer|company|contractor|supplier|vendor|firm|participant|tenderer)s?"
    "|bieter|firma|enchérisseur|soumissionnaire|postor|licitador|offerente|bieder"
)
_MONEY = (
    "(bid|offer|amount|price|value|quote)s?|total|extension|gebot|angebot(ssumme)?|betrag|preis|bod"
    "|offre|montant|prix|oferta|puja|importe|precio|offerta|bedrag|lance|valor|ставка|цена|入札額|出价"
)
_SUM = (
    "(sub)?totals?|sum|summe|gesamt(summe)?|insgesamt|somme|suma|summa|soma|totale|totaal|razem"
    "|итого|всего|合計|合计|总计"
)
_ESTIMATE = (
    r"estimated?|estimation|estimativa|presupuesto|orçamento|stima|\w*schätzung|raming|kosztorys"
    "|нмцк|予定価格|예정가격|控制价"
)
_STATISTIC = (
    "average|avg|mean|median|count|minimum|maximum|highest|lowest|winning|reserve|budget"
    f"|(low|high|min|max) bid|durchschnitt|mittelwert|moyenne|promedio|среднее|平均|{_ESTIMATE}"
)
_FILLER = "(grand|sub|of|all|the|bids?|amount|price|cost|engineers?|engr|owners?|s|[0-9]+)"
_VOID = (
    "withdrawn|withdrew|retracted|rejected|disqualified|cancell?ed|invalid|ineligible|excluded"
    "|no bid|no[nt] ?(responsive|compliant)|zurückgezogen|ausgeschlossen|ungültig|retirée?|rejetée?"
    "|(retirad|rechazad|excluid|desclassificad|esclus)[ao]|ongeldig|отклонена?|辞退|無効|失格"
)

# Titles of columns. Those of names come best first.
NAMES = (
    re.compile(f"(name of )?({_WHO})( name)?"),
    re.compile("(full |user ?)?names?|user|who|person|nom|nombre|nome|naam|имя|名前|姓名"),
    re.compile(f"({_WHO}|user) (id|no|number|code)"),
)
MONEY = re.compile(rf"\b({_MONEY})\b")
BID = re.compile(
    rf"((max|maximum|highest|sealed|final|my|player) )?(({_MONEY}) ?)+(in )?(\w\w\w|usd[ct])?"
)
LESSER = re.compile(r"(.* )?private value|values?|bids|(base|unit|alt|alternate)\b.*")
NOT_BID = re.compile(
    r"\b(no|nr|num|number|id|count|rank|date|time|item$|bond|deposit|fee|percent|reserve|starting"
    rf"|opening|previous|increment|qty|quantity|ref|tax|{_ESTIMATE})\b"
)
SPLIT = re.compile(
    "(subsession )?(auction|tender|lot|item|round|group|project|contract|currency|unit|los|lote"
    "|lotto|лот|währung|devise|moneda)( (id|no|nr|number|code|name|title))?( in subsession)?"
)
STATUS = re.compile(
    rf"(\w+ )?(status|statut|estado|stato|situação|статус|responsive|valid|eligible|{_VOID})"
)

# Labels of rows, and what their cells say.
TOTAL = re.compile(f"({_FILLER} )*({_SUM})( {_FILLER})*")
SUMMARY = re.compile(f"({_FILLER} )*({_STATISTIC})( {_FILLER})*")
SUMMARY_WORD = re.compile(rf"\b({_SUM}|{_STATISTIC})\b")
ESTIMATE = re.compile(rf"\b({_ESTIMATE})\b")
VOID = re.compile(rf"\b({_VOID})\b")
STANDING = re.compile(
    "|responsive|valid|ok|active|submitted|accepted|awarded|won|winner|lost|outbid"
)
