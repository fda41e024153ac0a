import pytest

from rrdwrap.errors import FileError
from rrdwrap.evaluation.labels import Labels
from rrdwrap.tables import read_table

FILES = ["/rrd/cern/rate.rrd", "/rrd/desy/rate.rrd", "/rrd/fzk.rrd"]
START, END = 1110801600, 1110823200


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8"):
        (tmp_path / "labels.csv").write_text(content, encoding)
        labels = Labels()
        labels.add_table(read_table(tmp_path / "labels.csv"), FILES)
        return [(file, *label.window) for file, own in labels.by_file.items() for label in own]

    return read


@pytest.mark.parametrize(
    "content",
    [
        f"file,start,end\n/rrd/fzk.rrd,{START},{END}\n",
        f"fzk,{START},{END}\n",
        f"fzk.rrd {START} {END}\n",
        "Outages 2005\n\nEnd Time;Start Time;File;Note\n14.03.2005 18:00;14.03.2005 12:00;fzk;a, b",
        "file\tstart\tend\nC:\\copy\\fzk.rrd\t3/14/2005 12:00 PM\t3/14/2005 6:00 PM\n",
        f'file,start,end,note\nfzk,{START},{END},"two\nlines"\nother.rrd,{START},{END},\n',
        f"file,start,end,real\nfzk,{START},{END},yes\ncern/rate,{START},{END},no\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_label_file_as_people_save_it_gives_the_same_label(read, content, encoding):
    assert read(content, encoding) == [("/rrd/fzk.rrd", START, END, "")]


def test_files_that_have_moved_are_known_by_the_end_of_their_path(read):
    assert read(f"file,start,end\n/old/desy/rate.rrd,{START},{END}\n")[0][0] == FILES[1]


def test_an_end_without_a_time_means_the_whole_day(read):
    assert read("file,start,end\nfzk,2005-03-14,2005-03-14\n")[0][1:3] == (1110758400, 1110844799)


def test_the_end_column_settles_the_order_of_day_and_month(read):
    assert read("file,start,end\nfzk,12/03/2005 00:00,14/03/2005 18:00\n")[0][1] == 1110585600


def test_a_file_with_only_headings_has_no_labels(read):
    assert read("file,ds,start,end\n") == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"rate.rrd,{START},{END}", "line 2: 'rate.rrd' may be"),
        (f"other.rrd,{START},{END}", "no label is for the files given"),
        (f"fzk,{END},{START}", "line 2: it ends before it starts"),
        (f"fzk,{START},{END}\nfzk,{START},", "line 3: .* missing"),
        (f"fzk,{START},{END}\n,{START},{END}", "line 3: .* missing"),
        (f"fzk,monday,{END}\nfzk,{START},{END}\nfzk,{START},{END}", "line 2: 'monday'"),
        ("fzk,01/02/2005,02/02/2005", "--date-order"),
    ],
)
def test_a_doubtful_label_is_refused_with_its_line(read, rows, message):
    with pytest.raises(FileError, match=message):
        read(f"file,start,end\n{rows}\n")
