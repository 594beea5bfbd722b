"""Write config/study.schema.json and docs/study-reference.md from the study's models, and the audit's tables.

python -m scripts.generate_reference
"""

from tests.support.audit_reference import PAGE, audit_page
from tests.support.study_reference import generated


def main() -> None:
    for path, text in (generated() | {PAGE: audit_page()}).items():
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
