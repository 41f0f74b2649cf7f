"""The words that count sheets use, as data. Each entry lists its spellings, in lower case, between bars."""

import re

# Other spellings of the words in a movement's name, with those of German, Dutch and French.
MOVEMENT_WORDS = {
    "from": "von|aus|vanuit|van|depuis",
    "north": "nord|norden|noord",
    "south": "süd|sued|süden|zuid|sud",
    "east": "ost|osten|oost|est",
    "west": "westen|ouest",
    "left": "links|linksabbieger|linksaf|gauche",
    "through": "geradeaus|gerade|rechtdoor|direct",
    "right": "rechts|rechtsabbieger|rechtsaf|droite",
    "u": "wender|wenden|keren",
}
TURNS = {
    "L": "left|lft|lt|l",
    "T": "through|thru|thr|straight|straighton|straightahead|ahead|th|t",
    "R": "right|rght|rgt|rt|r",
    "U": "utrns|utrn|utr|utn|ut|u",
}
# At a junction of five or six arms, a turn may be sharper or gentler than a right angle.
SHARPNESS = {"hard": "hard|hd|sharp|scharf", "bear": "bear|br|slight|soft|half|halb"}

MOTOR_CLASSES = (
    r"(?:car|auto|light|medium|heavy|(?:single unit |articulated )?truck|van|taxi|motorcycle|lorry)s?"
    r"(?: (?:goods )?veh(?:icle)?s?)?|heavies|lorries|bus(?:es)?|(?:hv|hvy|lv|hgv|lgv|psv|mcl?)s?|ogv ?[12]?"
    r"|motor ?(?:bike|cycle)s?|pkw|lkw|lfw|lz|sv|krad|vl|pl|personenautos?|vracht\w*|licht|middelzwaar|zwaar"
)
ALL_CLASSES = r"total|all(?: vehicles)?|veh|vehs|vehicles|volume|vol|count|kfz|mvt"
PEOPLE = (
    r"peds?|pedestrians?|pedestrains?|walkers|people|kids|children|crosswalks?|xwalk|(?:e ?)?bikes?|bicycles?"
    r"|bicyclists?|cyclists?|cycles|pedal cycle|pcl|fu(?:ss|ß)g\w+|rad|radfahrer|radverkehr|fahrrad"
    r"|voetgangers?|fiets(?:en|ers)?|pi[ée]tons?|v[ée]los?"
)
TOTALS = r"(?:sub)?totals?|tot(?= ?$)|ttl|sum|totaal|totale|summe|gesamt|σ"
# A total with one of these words is not the plain sum of the counts beside it.
OTHER_SUMS = (
    r"pc[ue]s?|pae|uvp|daily|day|a?adt|cumulative|cum|running|average|avg|mean|percent|pct|phf|factor"
)
HOURS = r"hours?|hourly|hrs?|rolling|60 ?min\w*|stunden?|uur"

# A heading with one of these words is not of traffic.
MEASURES = (
    r"id|uid|guid|objectid|fid|weather|temp|temperature|rainfall|precip\w*|humidity|visibility|wetter"
    r"|temperatur|temperatuur|météo|speed|mph|km ?h|kph|occupancy|occ|headway|delay|queue|latitude|longitude"
    r"|lat|lon|lng|coords?|coordinates?|easting|northing|elevation|phf|percent|percentage|pct|ratio|factor"
    r"|a?adt|capacity|saturation"
)
# Nor is one that ends in one of these, which elsewhere in a heading may be part of a street's name.
LAST_WORDS = (
    r"no|nr|num|number|code|key|ref|index|seq|sequence|serial|record|version|status|flag|quality|valid|px"
    r"|name|conditions?|device|counter|observer|surveyor|job|project|study"
    r"|zip|year|month|week|weekday|dow|date|minutes?|mins?|duration|interval|bin|rain|snow|wind|weer|long"
    r"|lanes|width|length|distance|storage|grade|share|growth|phase|cycle|green|los|limit|notes?|comments?"
)
# Nor is one of these alone. With more words, as in "To station", it may be where traffic goes.
PLACES = r"(?:count )?(?:station|site|location|camera|zone|district|ward|x|y|z)"

# The heading of a column of times whose rows are each a whole hour, however close together.
ROLLING = (
    r"(?:hour|hr) (?:start|begin|end|commenc)\w*|(?:hour|hr) (?:from|to)|(?:start|beginning|end) of hour"
    r"|rolling|moving|sliding|60 ?min\w*|(?:one|1) ?(?:hour|hr)"
    r"|gleitend\w*|stunde (?:ab|bis)|voortschrijdend\w*"
)


def any_of(spellings: str) -> re.Pattern[str]:
    """A pattern that finds any of these as a whole word."""
    return re.compile(rf"\b(?:{spellings})\b")
