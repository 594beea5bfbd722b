"""A study as it stood at one moment, and where its results go."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from windtail.config.loading.study_file import load_variants
from windtail.config.plausibility import COLUMNS_ADVICE, WIND_NOT_AT_HUB
from windtail.config.study import Study
from windtail.core import paths
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.notices import Notice, acknowledging
from windtail.io.atomic_files import read_json, write_json
from windtail.io.text import read_text
from windtail.solvers.settings_in_effect import variant_notices
from windtail.store.catalog import listing
from windtail.store.importing.importer import Tally, import_runs
from windtail.store.layout import REMARKS, Store
from windtail.store.variant import Variant

_AGAIN = "Then import with --replace."
_IMPORT_REMARKS = {
    "refused": Notice(
        "refused-imports",
        "warning",
        "files were refused on import and are not in the results",
        "Failed runs are often the most severe. Repeat them, and import the table again.",
    ),
    "doubted": Notice(
        "doubted-imports",
        "warning",
        "imported runs may be mislabelled",
        "If so, correct the table and import it with --replace.",
    ),
    "misread": Notice(
        "misread-imports", "warning", "imported tables may not be read as you mean them", f"{COLUMNS_ADVICE} {_AGAIN}"
    ),
    "misplaced": replace(
        WIND_NOT_AT_HUB,
        text="imported tables have the wind of another height",
        advice=f"{WIND_NOT_AT_HUB.advice} {_AGAIN}",
    ),
}
"""Each text follows a count."""


@dataclass
class Campaign:
    source: Path
    text: str
    variants: list[Variant]
    """The study's variants. The first is the reference, and the one that imported runs belong to."""
    store: Store
    methods: list[str]
    """The keys of the methods to carry out."""

    @property
    def study(self) -> Study:
        return self.variants[0].study

    @property
    def results(self) -> Path:
        return self.store.root.parent / self.study.name

    @property
    def scratch(self) -> Path:
        """Working files, any of which can be deleted while nothing runs."""
        return self.results / ".work"

    def variant(self, name: str | None) -> Variant:
        """The variant of this name, or the first if there is no name."""
        for variant in self.variants:
            if name in (None, variant.name):
                return variant
        raise WindtailError(f"the study has no variant '{name}'; it has {', '.join(v.name for v in self.variants)}")

    def import_runs(
        self, table: Path, replace: bool = False, advance: Callable[[int, int], None] | None = None
    ) -> Tally:
        """Add the runs of a table to the first variant."""
        return import_runs(self.variants[0], self.store, table, replace, advance)

    def notices(self) -> list[Notice]:
        """What can be said of the study before any run."""
        of_solvers = {variant.name: variant.solver.notices() if variant.solver else [] for variant in self.variants}
        notices = [_with_variants(notice, of_solvers) for variant in self.variants for notice in variant.notices()]
        notices += variant_notices({variant.name: variant.ignored for variant in self.variants})
        remarks = read_json(self.store.imported(self.study.name) / REMARKS)
        for kind, notice in _IMPORT_REMARKS.items():
            if found := [f"{label}: {remark}" for label, remark in remarks.get(kind, {}).items()]:
                notices.append(replace(notice, text=f"{len(found):,} {notice.text}. {'; '.join(found[:3])}."))
        return acknowledging(dict.fromkeys(notices), self.study.acknowledge)

    def remember(self) -> None:
        """Note the release, the solver and the model, so that a later plan needs no solver and can say what changed."""
        notes = {
            variant.name: {
                "release": code_digest().hex(),
                "kind": variant.ordinary.solver_kind,
                "identity": variant.identity,
                "ingredients": variant.hashed_inputs(),
            }
            for variant in self.variants
        }
        write_json(_notes_path(self.store, self.study.name), notes)

    def accept_this_release(self) -> None:
        """The rest of the notes stays, so that the plan still says what changed."""
        notes, release = self._notes, {"release": code_digest().hex()}
        write_json(
            _notes_path(self.store, self.study.name), {v.name: notes.get(v.name, {}) | release for v in self.variants}
        )

    @property
    def has_run(self) -> bool:
        return bool(self._notes)

    @property
    def has_run_with_this_release(self) -> bool:
        return any(note.get("release") == code_digest().hex() for note in self._notes.values())

    def changes(self, variant: Variant) -> dict[str, tuple[str | None, str | None]]:
        """The inputs that differ from the last time that this study ran, with their values then and now."""
        if not (before := _note(self._notes.get(variant.name), "ingredients")):
            return {}
        now = variant.hashed_inputs()
        return {name: (before.get(name), now.get(name)) for name in now | before if before.get(name) != now.get(name)}

    @property
    def _notes(self) -> dict[str, dict[str, Any]]:
        notes = read_json(_notes_path(self.store, self.study.name))
        return {variant: note for variant, note in notes.items() if isinstance(note, dict)}


def open_campaign(study_file: Path | str, results: Path | str = "results", allow_failed: bool = False) -> Campaign:
    source = Path(study_file).absolute()
    store = Store(Path(results).absolute() / "store")
    store.check_format()
    variants = []
    for name, study in load_variants(source).items():
        if allow_failed:
            study = study.model_copy(update={"execution": study.execution.model_copy(update={"allow_failed": True})})
        variants.append(Variant(name, study, _remembered_identity(store, study, name)))
    methods = list(dict.fromkeys(key for variant in variants for key in variant.study.methods.chosen))
    return Campaign(source, read_text(source), variants, store, methods)


@cache
def code_digest() -> bytes:
    """A digest of windtail's own code, so that results of another version are computed again from the same runs."""
    files = [*paths.PACKAGE.rglob("*.py"), *paths.TEMPLATES.rglob("*.*")]
    return digest(*(path.read_bytes() for path in sorted(files)))


def _with_variants(notice: Notice, of_solvers: dict[str, list[Notice]]) -> Notice:
    """A solver's notice names its variants, unless all have it."""
    names = [repr(name) for name, notices in of_solvers.items() if notice in notices]
    if len(names) in (0, len(of_solvers)):
        return notice
    text = f"{notice.text} This concerns {'variants' if names[1:] else 'variant'} {', '.join(names)}."
    return replace(notice, text=text)


def _notes_path(store: Store, study: str) -> Path:
    return store.studies / f"{study}.json"


def _note(notes: Any, key: str) -> dict[str, str] | None:
    found = notes.get(key) if isinstance(notes, dict) else None
    return found if isinstance(found, dict) else None


def _remembered_identity(store: Store, study: Study, variant: str) -> dict[str, str] | None:
    """This study's own last solver, or else the one that the store's studies of its kind agree on."""
    if study.solver is None:
        return None

    def identities(*notes: Any) -> list[dict[str, str]]:
        kind = study.solver.kind if study.solver else ""
        return [found for note in notes if (found := _note(note, "identity")) and note.get("kind") == kind]

    if own := identities(read_json(_notes_path(store, study.name)).get(variant)):
        return own[0]
    others = identities(*(note for name in listing(store.studies) for note in read_json(store.studies / name).values()))
    return others[0] if others and all(identity == others[0] for identity in others) else None
