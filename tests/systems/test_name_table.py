import pytest

from tests.support.described import watched
from tests.support.hosts import configured, host_file

TABLES = {
    "plain": "file,name,capacity\nsw1/a.rrd,Köln uplink,1500000000\nb,Office,\n".encode(),
    "excel": "\ufeffPorts\r\nFile;Name;Speed\r\nsw1\\a;Köln uplink;1,5G\r\nb;Office".encode(),
    "windows": "PATH,Label,Capacity (Mbit/s)\r\nb,Office,n/a\r\na,Köln uplink,1500\r\n".encode(
        "cp1252"
    ),
    "unicode": "name\tfile\tcapacity\nKöln uplink\ta\t1.5 Gbps\nOffice\tb\n".encode("utf-16"),
    "groups": '# file,name,capacity\n# c,x\na,"Köln uplink","1,500,000,000"\nb,Office\n'.encode(),
}


@pytest.fixture
def named(tmp_path):
    for name in "ab":
        host_file("cacti", tmp_path / f"rra/sw1/{name}.rrd", "traffic_in traffic_out")

    def read(content):
        (tmp_path / "names.csv").write_bytes(content)
        config = configured(tmp_path, 'state_dir = "state"\n[[name_source]]\nfile = "names.csv"')
        return config.names.keep(), watched(config, tmp_path / "rra")

    return read


@pytest.mark.parametrize("form", TABLES)
def test_a_table_reads_the_same_however_it_was_saved(named, form):
    notes, series = named(TABLES[form])
    assert notes == []
    assert {name: about.capacity for name, about in series.items()} == {
        "Köln uplink in": 187.5e6,
        "Köln uplink out": 187.5e6,
        "Office in": None,
        "Office out": None,
    }


def test_a_row_can_describe_one_data_source_and_taking_it_out_undoes_that(named):
    top = b"file,ds,name,host,role,warning,capacity\na,,Uplink,sw9,,,8M\n"
    _, series = named(top + b"a,traffic_in,Download,,Detail,50%\n")
    about = series["Download"]
    assert (about.host, about.role, about.warning.high) == ("sw9", "detail", 5e5)
    assert series["sw9 Uplink out"].warning is None
    assert "sw9 Uplink in" in named(top)[1]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"a,Uplink,1G\n", "no row of headings"),
        (b"file,capacity\na,fast\n", "line 2: 'fast' is not a capacity"),
        (b"file,capacity\na,-5\n", "line 2: capacity: -5 is too small"),
        (b"file,name\na,up, down\n", "line 2: it has 3 cells"),
        (b"file,quantity\na,trafic\n", "line 2: quantity: there is no quantity 'trafic'"),
        ("file,name\na,Склад\n".encode("cp1251"), "Save it as UTF-8"),
        (b"PK\x03\x04", "a workbook"),
    ],
)
def test_a_mistake_is_told_with_its_line_and_costs_no_name(named, content, said):
    _, good = named(TABLES["plain"])
    (note,), series = named(content)
    assert said in note and "names.csv" in note
    assert series == good


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("sw1/a,,Uplink\nb,TRAFFIC_IN,Office", None),
        ("sw7/a,,Uplink", "'sw7/a' fits no RRD file. Did you mean 'sw1/a'?"),
        ("a,trafic_in,Uplink", "'a' has no data source 'trafic_in'. Did you mean 'traffic_in'?"),
        ("xyz,,One\nzyx,,Two", "'xyz' fits no RRD file. In all, 2 of its rows fit nothing."),
    ],
)
def test_a_row_that_fits_nothing_is_told_with_the_nearest_name(tmp_path, rows, said):
    (tmp_path / "names.csv").write_text(f"file,ds,name\n{rows}")
    names = configured(tmp_path, '[[name_source]]\nfile = "names.csv"').names
    series = [(f"/rra/sw1/{name}.rrd", ds) for name in "ab" for ds in ("traffic_in", "traffic_out")]
    assert names.misfits(series) == ([f"{tmp_path}/names.csv: {said}"] if said else [])
