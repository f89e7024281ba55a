import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from SALib.util import read_param_file

from salib_rpf import RPFWarning, read_problem
from salib_rpf.files.sheets import parameters

CLEAN = "depth,1,2.5\nwidth,-0.5,1000\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "params.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_problem(path, **options)

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "depth     1    2.5\nwidth  -0.5   1000",
        "depth 1 2.5  # metres, 0 to 9\nwidth -0.5 1000 ! too\n",
        "depth 1 2.5   \n\n#old 0 1\n  width\t-0.5 1000\n",
        "name,lower,upper\n" + CLEAN,
        "name lower bound upper bound\ndepth 1 2.5\nwidth -0.5 1000\n",
        "Inputs of run 7,,,\n,,,\n,Parameter,Min,Max\n,depth,1,2.5,\n,,,\n,width,-0.5,1000,\n",
        "max,name,min\n2.5,depth,1\n1000,width,-0.5\n",
        "#NA 0 1\ndepth 1 2.5 #5 m\nwidth -0.5 1000 #MW!\n",
        "My inputs\n" + CLEAN,
        "Study 12,,\n" + CLEAN,
        "Pump model v2\ndepth 1 2.5\nwidth -0.5 1000\n",
        "depth;1;2,5\nwidth;-0,5;1 000\n",
        "sep=;\r\ndepth;1;2,5\r\nwidth;-0,5;1.000,0\r\n",
        "depth\t\t1\t2,5\rwidth\t-0,5\t1000\r",
        "depth 1 2,5\nwidth -0,5 1000\n",
        '"depth", "1", "2,5"\n"width","-0,5",1000\n',
        "depth 1.0D+00 0.25d1\nwidth \u22120.5 1.0+003\n\x1a",
        "depth,1,2.5,depth,UNIF\nwidth,-0.5,1000,NA,Unif\n",
        *(CLEAN.encode(c) for c in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    ],
)
def test_untidy_files_mean_the_same(read, content):
    assert read(content) == {
        "names": ["depth", "width"],
        "bounds": [[1, 2.5], [-0.5, 1000]],
        "num_vars": 2,
        "groups": None,
        "dists": None,
    }


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ('"wind speed" 0 1\n"a ""b""" 0 1\n', ["wind speed", 'a "b"']),
        ("wind speed 0 1\nrain 0 1\n", ["wind speed", "rain"]),
        ("zone 1   2  3\nzone 2   2  3\n", ["zone 1", "zone 2"]),
        ('valve #2,0,1\n"a, b",0,1\nC#,0,1 # note\n', ["valve #2", "a, b", "C#"]),
        ("'a b' 0 1\nk' 0 1\n", ["a b", "k'"]),
        ('"two\nlines",0,1\ne\u0301,0,1\n', ["two lines", "\u00e9"]),
        ("1,0,1\n2,0,1\n", ["1", "2"]),
        ("k[1,2] 0 1\nk[1,3] 0 1\n", ["k[1,2]", "k[1,3]"]),
    ],
)
def test_names(read, content, names):
    problem = read(content)
    assert (problem["names"], problem["groups"]) == (names, None)


@pytest.mark.parametrize(
    ("line", "bounds", "group", "dist"),
    [
        ("a,0,1,norm", [0, 1], None, "norm"),
        ("a,0,1,,Norm", [0, 1], None, "norm"),
        ("a,0,1,g,norm,a note", [0, 1], "g", "norm"),
        ("a,0,1,norm,unif", [0, 1], "norm", None),
        ("a,1,3,0.5,triang", [1, 3, 0.5], None, "triang"),
        ("a,1,3,1,triang", [1, 3, 1], None, "triang"),
        ("a,1,3,0.5,g,triang", [1, 3, 0.5], "g", "triang"),
        ("a,1,3,g,triang,0.5", [1, 3, 0.5], "g", "triang"),
        ("a,0,9,5,2,truncnorm", [0, 9, 5, 2], None, "truncnorm"),
        ("a,2,1,3.0,weibull", [2, 1, 3], None, "weibull"),
        ("a,0,1,Normal", [0, 1], None, "norm"),
    ],
)
def test_groups_and_distributions(read, line, bounds, group, dist):
    problem = read(f"{line}\nb,0,1\n")
    assert problem["bounds"][0] == bounds
    assert problem["groups"] == (group and [group, "b"])
    assert problem["dists"] == (dist and [dist, "unif"])


def test_a_header_keeps_other_columns_from_becoming_groups(read):
    with pytest.warns(RPFWarning, match="'unit' is ignored"):
        problem = read("name,min,max,unit,p3,law\na,0,1,m,,norm\nb,0,4,m,0.5,triang\n")
    assert problem["groups"] is None
    assert (problem["bounds"], problem["dists"]) == ([[0, 1], [0, 4, 0.5]], ["norm", "triang"])


def test_unusual_groups_mean_what_they_do_to_salib(read):
    assert read("a,0,1,1\nb,0,1,1\nc,0,1\n")["groups"] == ["1", "1", "c"]
    with pytest.warns(RPFWarning, match="line 2: 'beta' is read as a group"):
        assert read("a,0,1,#1\nb,0,1,beta\n")["groups"] == ["#1", "beta"]


@pytest.mark.parametrize("title", ["Study 12", "Run 3 of 12", "Exported 2024-03-01 12:30"])
def test_a_title_with_a_number_is_skipped_aloud(read, title):
    with pytest.warns(RPFWarning, match="line 1.*skipped"):
        assert read(f"{title}\na 0 1\nb 0 1\n")["names"] == ["a", "b"]


@pytest.mark.parametrize("line", ["!old 0 1", "% old 0 1", "Scenario from 2020 2024"])
def test_an_input_that_looks_like_a_comment_or_title_is_pointed_out(read, line):
    with pytest.warns(RPFWarning, match="line 1.*read as an input"):
        assert read(f"{line}\na 0 1\n")["num_vars"] == 2


def test_a_code_page_is_announced_or_given(read):
    with pytest.warns(RPFWarning, match="line 2.*Windows-1252"):
        assert read("a,0,1\nhöhe,0,1".encode("cp1252"))["names"][1] == "höhe"
    assert read("вес,0,1".encode("cp1251"), encoding="cp1251")["names"] == ["вес"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,0,1\n\na,0,2\n", "line 3: input 'a': duplicate"),
        ("a,0,1\nb,2,1\n", "line 2: input 'b': bad bounds"),
        ("a,0,l\nb,0,1\n", "line 1: expected"),
        ("run_time 12\nb 0 1\n", "line 1: expected"),
        ("name min max\ncase 12\nb 0 1\n", "line 2: input 'case': a bound is missing"),
        ("a,1%,2%\nb,0,1\n", "line 1: expected"),
        ("a,0,1\nb,0\n", "line 2.*missing"),
        ("a,0,1\nb,x,1\n", "line 2.*'x' is not a number"),
        ("a,0,1\nb,0,1,nrom\n", "line 2.*did you mean 'norm'"),
        ("a,0,1\nb,0,1,normall\n", "line 2.*did you mean 'norm'"),
        ("a,0,1,norm\nb,0,1,wibble\n", "line 2.*unknown distribution 'wibble'"),
        ("a,0,1\nb,0,1,g,wibble\n", "line 2.*unknown distribution 'wibble'"),
        ("a 0 1\nb 0 1 0.5\n", "line 2.*could be a group"),
        ("a\t1\t1,500\n", "line 1.*could be 1.500 or 1500"),
        ("a;0,5;1.500\n", "line 1.*could be 1.500 or 1500"),
        ("a,0,1,g\nb,0,1,g\n", "nothing to rank"),
        ("name,mean,sd\na,0,1\n", "line 2.*need a distribution"),
        ("a,0,1\nb,1,2\nTotal,1,3\n", "line 3.*sums the others"),
        ('"a,0,1\n"b,0,1\nc,0,1\n', "line 1.*not closed"),
        ("name,min,max,dist\na,0,1,wibble\nb,0,1,t\n", "line 2.*unknown distribution 'wibble'"),
        ("name min max unit dist\na 0 1 norm\nb 0 1 m norm\n", "line 2.*column 'unit'"),
        ("a 0 1 5\nb 0 1\n", "line 1.*could be a group"),
        ("# nothing\n", "no inputs"),
        (b"PK\x03\x04....", "workbook"),
    ],
)
def test_refusals_give_file_line_and_cause(read, content, cause):
    with pytest.raises(ValueError, match=f"params.txt.*{cause}"):
        read(content)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "big", "wb") as stream:
        stream.truncate(parameters.MAX_PROBLEM_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 1 GiB"):
        read_problem(tmp_path / "big")


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.floats(1e-3, 9), st.floats(10, 1e20), st.integers(0, 2), st.integers(0, 4)),
        min_size=2,
        max_size=6,
    ),
    st.sampled_from(", \t;"),
    st.sampled_from([3, 4, 5]),
    st.sampled_from([("g1", "soil", "NA"), ("1", "2", "30")]),
)
def test_agrees_with_salibs_reader(tmp_path_factory, rows, delimiter, width, groups):
    dists = ["unif", "norm", "logunif", "weibull", "unif"]
    lines = [
        delimiter.join([f"k_{i}", repr(low), repr(high), groups[g], dists[d]][:width])
        for i, (low, high, g, d) in enumerate([*rows, (1.0, 2.0, 0, 0), (1.0, 2.0, 1, 0)])
    ]
    path = tmp_path_factory.getbasetemp() / "salib.txt"
    path.write_text("\n".join(lines) + "\n")
    assert read_problem(path) == read_param_file(str(path), delimiter)
