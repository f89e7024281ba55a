"""Whatever in a sheet may state a law is read or refused."""

import json
import warnings

import numpy as np
import pytest
from scipy import stats

from salib_rpf import RPFWarning, read_problem
from salib_rpf.inputs.problem import check_problem

PETAB = "parameterId\tparameterScale\tlowerBound\tupperBound\tnominalValue\testimate"
PEST = "parnme,partrans,parchglim,parval1,parlbnd,parubnd,pargp,scale,offset,dercom"
ARRAYS = "name,uncertainty type,loc,scale,minimum,maximum,negative"
LOG_AND_FIXED = {"k": ("logunif", [0.01, 100]), "s": ("unif", [3, 3]), "r": ("unif", [0, 2])}
SOIL = ("levels", ["clay", "sand", "loam"])


def laws(path):
    """Only a note of a column that is plainly not needed may be given."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".* is ignored.$")
        problem = read_problem(path)
    dists = problem["dists"] or ["unif"] * problem["num_vars"]
    assert problem["groups"] is None
    return dict(zip(problem["names"], zip(dists, problem["bounds"], strict=True), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        f"{PETAB} / k\tlog10\t0.01\t100\t1\t1 / s\tlog10\t0.1\t10\t3\t0 / r\tlin\t0\t2\t1\t1",
        f"{PETAB} / s\tlin\t\t\t3\t0 / k\tlog\t0.01\t100\t\t1 / r\tlin\t0\t2\t1\t1",
        f"{PETAB} / k log10 0.01 100 1 1 / s log10 0.1 10 3 0 / r lin 0 2 1 1".replace("\t", " "),
        f"parameterName\t{PETAB} / $k_1$\tk\tlog10\t0.01\t100\t1\t1 / \ts\tlin\t0\t9\t3\t0 / "
        "Rate\tr\tlin\t0\t2\t1\t1",
        "parnme,partrans,parval1,parlbnd,parubnd / k,log,1,0.01,100 / s,fixed,3,1,9 / r,none,1,0,2",
        f"{PEST} / k,log,factor,1,0.01,100,hk,1.0,0.0,1 / s,fixed,factor,3,1,9,hk,1.0,0.0,1 / "
        "r,none,relative,1,0,2,rch,1.0,0.0,1",
        f"{PEST.upper()} / k LOG factor 1 0.01 100 hk 1 0 1 / s FIXED factor 3 1 9 hk 1 0 1 / "
        "r NONE relative 1 0 2 rch 1 0 1".replace(",", " "),
        "name,min,max,scale / k,0.01,100,log / s,3,3,linear / r,0,2,",
        "name min max scale / k 0.01 100 log / s 3 3 lin / r 0 2 lin",
        "name,min,max,value,log?,vary / k,0.01,100,,yes,TRUE / s,1,9,3,,FALSE / r,0,2,,no,TRUE",
        "name,min,max,value,fixed,log scale / k,0.01,100,1,,x / s,1,9,3,x, / r,0,2,1,,",
        "name,min,max,value,Abstand,status / k,0.01,100,1,Log,free / s,1,9,3,,fixed / r,0,2,,,free",
        "name,dist,min,max,spacing / k,uniform,0.01,100,log / s,constant,3,, / r,uniform,0,2,lin",
        "name,uncertainty type,min,max / k,loguniform,0.01,100 / s,fixed,3,3 / r,uniform,0,2",
        "name dist p1 p2 / k logunif 0.01 100 / s const 3 / r unif 0 2",
        "name distribution parameters / k logunif 0.01 100 / s const 3 / r unif 0 2",
        "k LOGUNIF\t0.01\t100 / s UNIFORM\t3\t3 / r UNIFORM\t0\t2",
        "k log 0.01 100 / s fixed 3 / r none 0 2",
        "k 0.01 100 NA unif log / s 3 3 NA unif / r 0 2 NA unif lin",
        "name,min,max,value,status,Skala / k,0.01,100,1,active,log / s,1,9,3,inactive, / r,0,2,,,",
        "k 0.01 100 log / s 3 3 fixed / r 0 2 lin",
        "k LOGUNIF 0.01 100 / s CONST 3 / r UNIFORM 0 2",
        "-- name dist min / s CONST 3 -- was 1 2 / --old NORMAL 0 1 / k LOGUNIF 0.01 100 / r 0 2",
        "k,log-uniform,0.01,100 / s,fixed,3 / r,uniform,0,2",
        "k log uniform 0.01 100 / s constant 3 / r uniform 0 2",
    ],
)
def test_scales_and_fixed_inputs_as_other_tools_state_them(write, text):
    assert laws(write(text)) == LOG_AND_FIXED


@pytest.mark.parametrize(
    ("text", "dist", "bounds"),
    [
        ("k NORMAL 0 1", "norm", [0, 1]),
        ("k normal 0 1", "norm", [0, 1]),
        ("k RAW", "norm", [0, 1]),
        ("k LOGNORMAL 1 0.5", "lognorm", [1, 0.5]),
        ("k TRIANGULAR 0 0.25 1", "triang", [0, 1, 0.25]),
        ("k triang 2 6 0.25", "triang", [2, 6, 0.25]),
        ("k TRUNCATED_NORMAL 1 2 0 3", "clipnorm", [0, 3, 1, 2]),
        ("k DUNIF 3 1 2", "levels", [1, 1.5, 2]),
        (f"{ARRAYS} / k,0,7,,,,False", "unif", [7, 7]),
        (f"{ARRAYS} / k,2,1,0.5,,,False", "lognorm", [1, 0.5]),
        (f"{ARRAYS} / k,3.0,1,0.5,nan,nan,False", "norm", [1, 0.5]),
        (f"{ARRAYS} / k,4,2,,1,5,False", "unif", [1, 5]),
        (f"{ARRAYS} / k,5,2,,1,5,False", "triang", [1, 5, 0.25]),
        ("name,prior,prior mean,prior sd / k,normal,1,2", "norm", [1, 2]),
        ("name,dist,meanlog,sdlog / k,Log-normal,1,2", "lognorm", [1, 2]),
        ("name,min,max,peak / k,2,6,0.25", "triang", [2, 6, 0.25]),
        ("name,type,min,max / k,int,1,5", "integer", [1, 5]),
        ("name,type,dist,min,max / k,integer,uniform,1,5", "integer", [1, 5]),
        ("name,min,max,integer / k,1,5,yes", "integer", [1, 5]),
        ("k 1 5 integer", "integer", [1, 5]),
        ("name,min,max,dist / k,0,1,yes/no", "bernoulli", [0.5]),
        ("name,min,max,dist / k,,,Boolean", "bernoulli", [0.5]),
        ("name,dist,probability / k,Bernoulli,20%", "bernoulli", [0.2]),
        ("k yes/no", "bernoulli", [0.5]),
        ("k 0 1 bool", "bernoulli", [0.5]),
        ("k,0.2,bernoulli", "bernoulli", [0.2]),
        ("name,dist,alpha,beta / k,beta,2,5", "beta", [2, 5]),
        ("name,min,max,\u03b2,\u03b1,dist / k,1,3,5,2,Beta", "beta", [2, 5, 1, 3]),
        ("k 2 5 NA beta", "beta", [2, 5]),
        ("k 2 5 1 3 beta", "beta", [2, 5, 1, 3]),
        ("name,min,max,most likely,dist / k,1,5,2,PERT", "pert", [1, 2, 5]),
        ("k 1 2 5 pert", "pert", [1, 2, 5]),
        ("name,dist,shape,scale / k,Gamma,2,3", "gamma", [2, 3]),
        ("name,dist,alpha,rate,loc / k,Gamma,2,4,1", "gamma", [2, 0.25, 1]),
        ("name,dist,location,scale / k,Gumbel,3,2", "gumbel", [3, 2]),
        ("name,dist,mu,beta / k,Gumbel,3,2", "gumbel", [3, 2]),
        ("name,dist,lambda / k,Exponential,4", "exponential", [0.25]),
        ("name,dist,mean,min / k,Exponential,4,0", "exponential", [4]),
        ("name,levels / k,clay|sand|loam", *SOIL),
        ("name,levels / k,clay;sand;loam", *SOIL),
        ("name;dist;values / k;categorical;['clay', 'sand', 'loam']", *SOIL),
        ("name,min,max,choices / k,,,clay,sand,loam", *SOIL),
        ("name dist levels / k levels clay sand loam", *SOIL),
        ("k levels clay|sand|loam", *SOIL),
        ("k,levels,clay|sand|loam", *SOIL),
        ("k,categorical,clay,sand,loam", *SOIL),
        ("k levels 10|20|50", "levels", [10, 20, 50]),
        ("k,levels,10;20;50", "levels", [10, 20, 50]),
        ("name,levels / k,10;20;50", "levels", [10, 20, 50]),
        ("name;levels / k;0,5|1,5", "levels", [0.5, 1.5]),
        ("name,dist,levels / k,categorical,low|high", "levels", ["low", "high"]),
        ("name,levels,weights / k,a|b,30%|70%", "levels", {"a": 30, "b": 70}),
        ("name,levels / k,a (0.3); b (0.7)", "levels", {"a": 0.3, "b": 0.7}),
    ],
)
def test_the_law_stated_is_the_law_read(write, text, dist, bounds):
    assert laws(write(text)) == {"k": (dist, bounds)}


@pytest.mark.parametrize(("word", "ends"), [("beta", "2,9"), ("gamma", ","), ("gumbel", ",")])
def test_a_law_from_its_moments_has_them(write, word, ends):
    problem = check_problem(
        read_problem(write(f"name,dist,mean,sd,min,max / k,{word},5,1.5,{ends}"))
    )
    x = problem.space.transform((np.arange(10**4)[:, None] + 0.5) / 10**4, None)
    assert [x.mean(), x.std()] == pytest.approx([5, 1.5], rel=1e-3)


def test_erts_truncated_normal_clamps(write):
    problem = check_problem(read_problem(write("k TRUNCATED_NORMAL 1 2 0 3")))
    u = np.array([[0.1], [0.3], [0.6], [0.9]])
    assert problem.space.transform(u, None).ravel() == pytest.approx(
        [0, 0, stats.norm(1, 2).ppf(0.6), 3]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a NORMAL 0 1 / b ERRF 0 1 0 1", "line 2.*cannot state the law 'ERRF'"),
        ("a NORMAL 0 1 / b WIBBLE 0 1", "line 2.*'b WIBBLE' has none"),
        ("a LOGUNIFF 1 2", "did you mean 'logunif'"),
        ("a TRIANGULAR 1 5 2", "mode 5 is not between"),
        ("a TRUNCATED_NORMAL 0 1", "takes its mean, deviation, min, max"),
        ("a truncated normal 0 9 5 2", "differ in the order"),
        ("a 1 2 log / b 1 2 fixed", "bounds differ"),
        (f"{PETAB}\tobjectivePriorType / k\tlog10\t1\t9\t1\t1\tnormal", "on the scale 'log10'"),
        (f"{PETAB}\tpriorParameters / k\tlin\t1\t9\t1\t1\t2;3", "'priorParameters' may state"),
        (f"{PETAB} / k\tlin\t1\t9\t\t0", "needs its value"),
        (f"{PETAB} / k\tlin\t1\t9\t2\t1 / s\tlin\t1\t9\t2\t", "neither yes nor no"),
        (f"{PEST} / k,tied,factor,1,1,9,g,1,0,1", "tied to another"),
        (f"{PEST} / k,none,factor,1,1,9,g,-1,0,1", "scale and an offset"),
        (f"{PEST} / k,fixed,factor,1,1,9,g,2,0,1", "scale and an offset"),
        (f"{PEST} / k,log,factor,1,1,9,g,1,5,1", "scale and an offset"),
        (f"{ARRAYS} / k,7,,,1,5,False", "code '7' under 'uncertainty type'"),
        (f"{ARRAYS} / k,2,1,0.5,,,True", "'negative' may state"),
        (f"{ARRAYS} / k,3,1,0.5,0,2,False", "takes no bounds"),
        ("name,min,max,uncertainty type / k,1,5,4", "code '4'"),
        ("name,min,max,type / k,1,5,2", "code '2' under 'type'"),
        ("name,min,max,uncertainty type / k,1,5,wide", "unknown distribution 'wide'"),
        ("name,min,max,transform / k,1,5,sqrt", "unknown distribution 'sqrt'"),
        ("name,min,max,scale / k,1,5,log / s,1,5,odd", "unknown distribution 'odd'"),
        ("name,min,max,scale / k,1,5,log (base 10)", "unknown distribution 'log "),
        ("name,min,max,spacing / k,1,5,geometric / s,1,5,linear", "distribution 'geometric'"),
        ("name,min,max,uncertainty / k,1,5,2", "'uncertainty' may state"),
        ("name,min,max,Verteilungstyp / k,1,5,Dreieck", "unknown distribution 'Dreieck'"),
        ("name,min,max,scale / k,1,5,10", "'scale' may state"),
        ("name,min,max,Annahme / k,1,5,N(3;1)", "'N\\(3;1\\)' is not read"),
        ("name,min,max,comment / k,1,5,log-uniform", "stands in the column 'comment'"),
        ("name,min,max,mean,sd / k,1,5,3,1", "need a distribution"),
        ("name,min,max,alpha,beta / k,1,5,3,1", "'alpha' may state"),
        ("name,min,max,p1,p2 / k,1,5,3,1", "'p1' may state"),
        ("name,min,max,correlated with / k,1,5,s", "'correlated with' may state"),
        ("name,log min,log max / k,1,5", "'log min' may state"),
        ("name,P10,P90 / k,1,5", "'P10' may state"),
        ("name,dist,P10,P90 / k,normal,1,5", "needs a value for mean"),
        ("name,min,max,type,dist / k,1,5,integer,loguniform", "both 'integer' and 'loguniform'"),
        ("name,min,mode,max,scale / k,1,2,5,log", "logarithmic scale"),
        ("name,min,max,dist / k,1,5,gamma", "takes no bounds"),
        ("name,dist,shape,scale,max / k,weibull,2,3,5", "takes no bounds"),
        ("name,dist,alpha,beta / k,gamma,2,3", "'scale' or 'rate'"),
        ("name,dist,mu,sigma / k,gumbel,2,3", "'location' and 'scale'"),
        ("name,dist,mean,sd / k,beta,0.5,0.6", "no beta law"),
        ("name,min,max,dist / k,1,5,PERT", "mode value is missing"),
        ("name,min,max,dist / k,1,2,yes/no", "0 or 1"),
        ("name,min,max,dist / k,0.5,2,integer", "whole numbers"),
        ("name,min,max,dist / k,0,2,categorical", "needs a column 'levels'"),
        ("name,min,max,levels / k,0,2,4", "both bounds and '4'"),
        ("name,unit,values / k,m,0;1", "may be no list of levels"),
        ("name,levels,weights / k,a|b|c,1|2", "3 levels and 2 weights"),
        ("name,levels / k,a|b|a", "twice"),
    ],
)
def test_what_is_not_read_is_refused_by_name(write, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_problem(write(text))


@pytest.mark.filterwarnings("ignore:.* is ignored")
@pytest.mark.parametrize(
    "column",
    [
        "type,soil,river",
        "scale,basin,field",
        "location,12,14",
        "priority,1,2",
        "logged by,Al,Bo",
        "category,list,soil",
        "use,cooling,heating",
        "reviewed,yes,no",
        "uncertainty,high,low",
        "source of distribution,Smith,Lee",
        "symbol,beta,gamma",
        "unit,log,m",
        "estimate,0.3,0.6",
    ],
)
def test_a_column_that_states_no_law_changes_nothing(write, column):
    text = "name,min,max,{} / a,0,1,{} / b,0,2,{}".format(*column.split(","))
    problem = read_problem(write(text))
    assert (problem["bounds"], problem["dists"], problem["groups"]) == (
        [[0, 1], [0, 2]],
        None,
        None,
    )


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("stress normal 0 5 / stress shear 0 2", ["stress normal", "stress shear"]),
        ("angle beta 1 5 / b 0 2", ["angle beta", "b"]),
        ("water levels 1 5 / b 0 2", ["water levels", "b"]),
    ],
)
def test_a_name_that_may_end_in_a_law_is_pointed_out(write, text, names):
    with pytest.warns(RPFWarning, match="read as the end of a name"):
        problem = read_problem(write(text))
    assert (problem["names"], problem["dists"]) == (names, None)


@pytest.mark.filterwarnings("ignore:.*so it is skipped")
@pytest.mark.parametrize(
    "title", ["Parameter values", "Parameter rate values", "Water levels in wells", "Study exp 3"]
)
def test_a_title_with_the_words_of_a_law_is_none(write, title):
    assert read_problem(write(f"{title} / a 0 1 / b 0 2"))["bounds"] == [[0, 1], [0, 2]]


@pytest.mark.parametrize("text", ["k 2 3 NA gamma", "k 2 exponential", "k,gamma,2,3"])
def test_a_scale_that_may_be_a_rate_is_pointed_out(write, text):
    with pytest.warns(RPFWarning, match="'k'.*1 / scale"):
        assert read_problem(write(text))["bounds"][0][0] == 2


def test_a_count_above_the_inputs_is_obeyed_or_pointed_out(write):
    rows = "r__CN2.mgt -0.2 0.2 / v__ALPHA_BF.gw 0 1 / v__GW_DELAY.gw 30 450 / v__GWQMN.gw 0 2"
    top = "{} : Number of Parameters (only the first 4 are read) / 500 : number of simulations"
    with pytest.warns(RPFWarning, match="counts 3 inputs, so the 1 more from line 6"):
        assert read_problem(write(f"{top.format(3)} / {rows} / see page 3"))["num_vars"] == 3
    assert len(laws(write(f"{top.format(4)} / {rows} / ----- / see page 3"))) == 4
    for count in (top.format(5), "Number of parameters: 3", "npar = 3", "3", "3 parameters"):
        with pytest.warns(RPFWarning, match=r"counts \d inputs, but 4 are read"):
            assert read_problem(write(f"{count} / {rows}"))["num_vars"] == 4


def test_a_sheet_of_every_law_is_the_problem_that_its_json_is(write):
    problem = read_problem(
        write(
            "name,dist,min,mode,max,shape,scale,p,levels,weights / soil,,,,,,,,clay|sand,1|3 / "
            "n,integer,1,,5,,,,, / on,yes/no,,,,,,0.2,, / t,PERT,1,2,5,,,,, / g,gamma,,,,2,3,,,"
        )
    )
    assert problem["dists"] == ["levels", "integer", "bernoulli", "pert", "gamma"]
    assert problem["bounds"] == [{"clay": 1, "sand": 3}, [1, 5], [0.2], [1, 2, 5], [2, 3]]
    assert read_problem(write(json.dumps(problem), "p.json")) == problem


@pytest.mark.parametrize("title", ["Parameter ranges used", "Input values sampled"])
def test_a_title_that_ends_in_a_word_for_yes_and_no_is_none(write, title):
    problem = read_problem(write(f"{title} / a 0 1 g / b 0 2 g / c 0 3 h"))
    assert (problem["groups"], problem["bounds"][2]) == (["g", "g", "h"], [0, 3])


@pytest.mark.filterwarnings("ignore:.*is ignored")
@pytest.mark.parametrize(
    "text",
    [
        "name min max notes on prior / a 0 1 taken from Smith / b 1 2 a guess",
        "name min max source of distribution / a 0 1 our own data / b 1 2 Jones",
        "name lower bound upper bound prior source / a 0 1 Smith / b 1 2 Jones",
        "name distribution type min max / a unif 0 1 / b unif 1 2",
        "name  lower bound  upper bound  sampling distribution / a 0 1 unif / b 1 2 unif",
        "name,min,max,notes / a,0,1,from the well log / b,1,2,normal operation; not log scale",
        "name,min,max,dist,notes / a,0,1,unif,plot on a log scale / b,1,2,unif,",
    ],
)
def test_the_words_of_laws_in_a_heading_or_a_remark_may_state_none(write, text):
    problem = read_problem(write(text))
    assert (problem["bounds"], problem["dists"]) == ([[0, 1], [1, 2]], None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A U 0 1 / B U 0 2", "'U' may end the name 'A'"),
        ("a R 0 1 / b I 1 5", "'R' may end the name 'a'"),
        ("name,min,max,type / a,1,9,ordinal / b,1,5,real", "name its law under"),
        ("name,min,max,Typ / a,1,9,Gleichverteilung / b,1,5,Normalverteilung", "line 3.*its law"),
        ("name,min,max,n_levels / a,1,9,4 / b,1,5,3", "'n_levels' may state a law"),
        ("name,min,max,tied to / a,1,9, / b,1,5,a", "'tied to' may state a law"),
        ("name,min,max,exclude / a,1,9,no / b,1,5,yes", "does not vary, so it needs its value"),
        ("name law a b / A N 0 1 / B LN 0 2", "unknown distribution 'N'"),
        ("name,min,max,step / a,0,1,0.25 / b,1,5,", "'0.25' under 'step' may state a grid"),
        ("name,min,max,notes / a,1,9,sample on a log scale / b,1,5,", "name its law under"),
        ("name,min,max,notes / a,1,9, / b,1,5,about normally distributed", "name its law under"),
    ],
)
def test_what_may_state_a_law_is_refused(write, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_problem(write(text))


def test_a_letter_may_end_a_name(write):
    assert read_problem(write("wind U 0 1 / wind V 0 2"))["names"] == ["wind U", "wind V"]
    assert read_problem(write('"soil N" 0 1 / "leaf N" 0 2'))["names"] == ["soil N", "leaf N"]
    with pytest.warns(RPFWarning, match="'N' is read as the end of a name"):
        assert read_problem(write("soil N 0 1 / depth 0 2"))["names"] == ["soil N", "depth"]
