"""What a list of notices amounts to."""

NOTE, WARNING, STOP = "note", "warning", "stop"


def kinds(notices):
    """By code, whether each is a note, a warning or a stop."""
    return {each.code: STOP if each.stops and each.level == WARNING else each.level for each in notices}
