import sys

from scripts.references import FOLDER, pages, undescribed

for name, text in pages().items():
    (FOLDER / name).write_text(text, encoding="utf-8")
if keys := undescribed():
    sys.exit(f"Give each of these a Field(description=...), and run this again: {', '.join(keys)}.")
