"""The flips that cannot make a claim false, each with its reason."""

# By file and function: how the text of each site starts. "" is all of the function's.
HARMLESS = {}


def reason_for(site):
    for reason, places in HARMLESS.items():
        for place in places:
            file, function, *starts = place.split("|")
            there = site.file.endswith(file) and site.function == function
            if there and site.text.startswith(tuple(starts) or ""):
                return reason
    return None
