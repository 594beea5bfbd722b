from scripts.validation import estimators


def test_scores_of_other_code_are_not_taken_up(tmp_path, monkeypatch):
    monkeypatch.setattr(estimators, "_SOURCES", [tmp_path])
    first = estimators.folder_of_this_code(tmp_path)
    assert estimators.folder_of_this_code(tmp_path) == first
    (tmp_path / "problem.py").write_text("TRUTH = 1")
    second = estimators.folder_of_this_code(tmp_path)
    monkeypatch.setattr(estimators, "code_digest", lambda: b"another fit")
    assert len({first, second, estimators.folder_of_this_code(tmp_path)}) == 3
