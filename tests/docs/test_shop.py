from hucrf.cli import main
from tests.docs import made_up_shop


def test_demo_writes_the_simulated_shop(tmp_path):
    assert main.main(["demo", "--shop", str(tmp_path / "a/shop")]) == 0
    written = {path.name: path.read_text("utf-8") for path in (tmp_path / "a/shop").iterdir()}
    texts, labelled = made_up_shop.files()
    corrected = written.pop("labelled.txt").splitlines()
    assert written == texts
    assert len(corrected) == 50
    assert set(corrected) <= set(labelled.values())
    assert not set(corrected) & set(texts["held_out.txt"].splitlines())


def test_demo_replaces_none_of_the_users_files(tmp_path, capsys):
    (tmp_path / "queries.txt").write_text("mine")
    assert main.main(["demo", "--shop", str(tmp_path)]) != 0
    assert "queries.txt exists" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_shop_needs_a_folder(tmp_path, capsys):
    (tmp_path / "shop").write_text("mine")
    assert main.main(["demo", "--shop", str(tmp_path / "shop")]) != 0
    assert "shop" in capsys.readouterr().err
