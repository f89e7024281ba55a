import re

import pytest

ENERGY = "Date/Time,T [C](Hourly),E [J](Monthly)\n 01/31  23:00:00,1.5\n 01/31  24:00:00,2.5,9.5\n"
REACHES = """1
 SWAT May 20 2015    VER 2015/Rev 637

 General Input/Output section (file.cio): flow
 1/5/2024 12:00:00 AM

       RCH      GIS   MON     AREAkm2        flow
REACH    1        0     1  0.1000E+03  0.1500E+01
REACH    2        0     1  0.2000E+03  0.2500E+01
"""


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("# Forces\n# Cd : (1 0 0)\n#\n# Time \tCd   \tCl\n1\t1.5\t0\n2\t2.5\t0\n", "Cd"),
        ("# Time Cd Cl\n1 1.5 0\n2 2.5 0\n", "Cd"),
        ("#Time Cd Cl\n1,1.5,0\n2,2.5,0\n", "cd"),
        ("% t Cd\n1 1.5\n# restart\n2 2.5\n", "Cd"),
        ("#,Cd\n1,1.5\n2,2.5\n", "Cd"),
        (ENERGY, "T [C](Hourly)"),
        ("t,a,b\n1,0\n2,0,1.5\n3,0\n4,0,2.5\n5,0\n", "b"),
        ("t a b\n1 1.5\n2 2.5 7\n", "a"),
        ("   t     a     b\n   1   1.5\n   2   2.5   7.5\n", "a"),
        (REACHES, "flow"),
        ('"t","y"\n"1",0,1.5\n"2",1,2.5\n', "y"),
        ("Time (s)   Drag (N)\n-------------------\n0.0 1.5\n1.0 2.5\n", "Drag (N)"),
        ("t q\ns m3/s\n0 1.5\nt q\n1 2.5\n", "q"),
        ("| t | y |\n|---|---|\n| 0 | 1.5 |\n| 1 | 2.5 |\n", "y"),
        ("y z\n1.5E+00-2.0E+00\n2.5E+00 ********\n", "y"),
        ("y,note\n1.5,fine\n2.5,slow, but fine\n", "y"),
        ("y\n1,5\n2,5\n", "y"),
        ("2,10,11\n1.5,7.5,8.5\n2.5,7.5,8.5\n", "2"),
        ("time,10,11,2\n0,7,8,1.5\n1,7,8,2.5\n", "2"),
        (",10,11,2\n0,7,8,1.5\n3600,7,8,2.5\n", "2"),
        ("# t 10 11 2\n0 7 8 1.5\n1 7 8 2.5\n", "2"),
        ("t 0.25 0.5\n0 7 1.5\n1 7 2.5\n", "0.5"),
        ("t,a,b\n0,7,1.5\n1,2,2.5\n", "2"),
        ("t,a,b,state\n0,n/a,1.5,ok\n1,2,2.5,ok\n", "2"),
        ("\x1b[32mt y\x1b[0m\n0 1.5\n1 2.5\n", "y"),
        ("node,10,11,2\na,7.5,8.5,1.5\nb,7.5,8.5,2.5\n", "2"),
        ("10,J1,R1,2\n0,7,8,1.5\n1,7,8,2.5\n", "2"),
        ("10,11,2\n0,1.5,7\n1,2.5,7\n", "11"),
        ("0.5 2 1.5\n1.5 2 2.5\n", "2"),
        ("time,10,11,2\n0,7,1.5,8\n1,7,2.5,8\n", "+2"),
    ],
)
def test_a_column_is_found_by_its_heading(read, text, name):
    assert read(text, "column", name) == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "name", "shown"),
    [
        ("t y\n0 ********\n1 2.5\n", "y", "'********' under 'y'"),
        ("t y z\n0 12.5********\n1 12.5********\n2 1.5 2.5\n", "y", "0 12.5********"),
        ("t y z\n0 1.5 2.5\n1 234.5671234.567\n", "y", "234.5671234.567"),
        ("t,y\n0,1.25-3\n", "y", "1.25-3"),
        ("t,y\n0,1.5\n1,NaN\n", "y", "NaN"),
        ("t,y\n0,\n1,2.5\n", "y", "nothing under 'y'"),
        ("t,y\n0,1.5\n1,2.5\n2\n", "y", "line 4"),
        ("t,y\n0,1.5\nError 2: not converged\n", "y", "Error 2: not converged"),
        ("t,y\n0,1.5\n1,2.5\nTotal,4.0\n", "y", "Total,4.0"),
        ("   t     a     b\n   1         7.5\n   2   2.5   7.5\n", "a", "2 of 3 cells"),
        ("t,y\n1,0,5\n2,0,7\n", "y", "by a pattern"),
        ("t y\n1 0.5 0.7\n2 0.5 0.7\n", "y", "by a pattern"),
        ("y,y\n1,2\n", "y", "2 columns"),
        ("10,11,2\n1,2,3\n4,5,6\n", "2", "write +2"),
        ("node,10,11,2\na,1,2,3\n", "2", "write +2"),
        ("time,10,11\n0,1.5,2.5\n", "1", "no heading 1"),
        ("1.5********\n0.5 1.5\n0.5 2.5\n", "1", "1.5********"),
    ],
)
def test_a_row_that_is_not_understood_is_shown(read, text, name, shown):
    with pytest.raises(ValueError, match=re.escape(shown)):
        read(text, "column", name)
