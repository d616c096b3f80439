"""Users' text, made safe for a terminal or a log."""

import re

CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: object) -> str:
    """Users' text with the characters that could steer a terminal made visible."""
    return CONTROL_CHARACTERS.sub(lambda found: ascii(found.group())[1:-1], str(text))
