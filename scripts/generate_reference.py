"""Write config/study.schema.json and docs/study-reference.md from the models of the study.

python -m scripts.generate_reference
"""

from tests.support.study_reference import generated


def main() -> None:
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
