import zipfile

import pytest
from fields import DATA

import gcha_ros
from gcha_ros import InputError
from gcha_ros.formats.files import atomic_writer

LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12)
)
TOO_MUCH = {
    "rows.csv": lambda: "id,x,y\n" + "".join(f"{k},1,2\n" for k in range(201_000)),
    "blank.csv": lambda: "id,x,y" + "\n" * 10**6 + "a,1,2",
    "line.csv": lambda: "id,x,y\n" + "1," * 100_000,
    "deep.json": lambda: "[" * 100_000,
    "deep.yaml": lambda: "sensors: " + "[" * 1_000 + "]" * 1_000,
    "aliases.yaml": lambda: LAUGHS + "sensors: *a12",
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_input_past_a_limit_is_refused(name, tmp_path):
    (tmp_path / name).write_text(TOO_MUCH[name]())
    with pytest.raises(InputError, match="limit"):
        gcha_ros.load(tmp_path / name)


def test_empty_rows_at_the_end_do_not_count(tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y\na,1,2\n" + ",,\n" * 2**20)
    assert len(gcha_ros.load(tmp_path / "a.csv").sensors) == 1


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(InputError, match="limit of 100 MB"):
        gcha_ros.load(tmp_path / "huge.csv")


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path):
    path = tmp_path / "bomb.xlsx"
    path.write_bytes((DATA / "samples/field.xlsx").read_bytes())
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/more.xml", "w") as part,
    ):
        for _ in range(26):
            part.write(bytes(10_000_000))
    with pytest.raises(InputError, match="limit"):
        gcha_ros.load(path)


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_writer(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
