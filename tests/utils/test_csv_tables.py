import pytest

from ethogym import InputError
from ethogym.utils.tables import read_table


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("My table\nname;lfet;right", "line 2 lacks the column 'left', but has 'lfet'"),
        ("name,left,right,Left", "line 1 has the column 'left' twice"),
        ("right,name,left\n\n1,a", "line 3 has 2 cells. Fill in the column 'left'"),
        ("name,left,right\na,0,5,1", "line 2 has 4 cells.*Remove '1' from column 4"),
        ("a,1,2", "has no header"),
    ],
)
def test_an_error_names_the_line_and_column(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(str(tmp_path / "table.csv"), "table", ("name", "left", "right"))


def test_a_column_that_is_not_read_draws_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("x,weight,Note\n1,2,mine\n")
    with pytest.warns(UserWarning, match="'weight' has no effect"):
        assert read_table(str(tmp_path / "a.csv"), "table", ["x"])[0].cells == ["1"]
