from tests.support import score_folder
from tests.support.score_folder import folder_of_this_code


def test_scores_of_other_code_are_not_taken_up(tmp_path, monkeypatch):
    first = folder_of_this_code(tmp_path, [tmp_path])
    assert folder_of_this_code(tmp_path, [tmp_path]) == first
    (tmp_path / "problem.py").write_text("TRUTH = 1")
    second = folder_of_this_code(tmp_path, [tmp_path])
    monkeypatch.setattr(score_folder, "code_digest", lambda: b"another fit")
    assert len({first, second, folder_of_this_code(tmp_path, [tmp_path])}) == 3
