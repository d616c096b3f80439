"""Signing a report, and verifying a release."""

import logging

# These libraries log tracebacks for faults that are reported here in words.
for _library in ("pyhanko", "pyhanko_certvalidator", "fontTools"):
    logging.getLogger(_library).addHandler(logging.NullHandler())
