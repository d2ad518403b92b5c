"""Target files as people and their tools really save them."""

from pathlib import Path

import numpy as np
import pytest
from support import angle_deg, cli, from_euler, quaternion

from flightsw import ConfigError
from flightsw.config.loader import load_config

CLEAN = "time_s,roll_deg,pitch_deg,yaw_deg\n0,0,0,0\n2.5,-10,5.25,90\n"
WANTED = from_euler([[0, 0, 0], [-10, 5.25, 90]])
W, X, Y, Z = quaternion(WANTED[1])
ROLL, PITCH, YAW = np.radians([-10, 5.25, 90])


def save(text, encoding="utf-8"):
    folder = Path("Mes données")
    folder.mkdir(exist_ok=True)
    (folder / "étape 1.csv").write_bytes(text.encode(encoding))
    rig = folder / "rig.toml"
    rig.write_text('include = "wheel-table"\n[target]\ncsv = "étape 1.csv"', "cp1252")
    return rig


def targets(text, encoding="utf-8"):
    return [(p.time_s, *p.euler_deg) for p in load_config(save(text, encoding)).waypoints]


def with_times(first, second, heading="time"):
    return f"{heading},roll,pitch,yaw\n{first},0,0,0\n{second},-10,5.25,90\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN.partition("\n")[2], "utf-16-le"),
        (
            "sep=;\nEssai n°1;;;\n;;;\n"
            "Time (s);Roll (°);Pitch (°);Yaw (°)\n0;0;0;0\n\n2,5;-10;5,25;90\n",
            "cp1252",
        ),
        ('Yaw [deg],Note,ROLL,Pitch,t_ms\n0,start,0,0,0\n9e1,"a, b",−10,"5.25",2500\n', "utf-8"),
        ('time,roll,pitch,yaw\n0,0,0,0\n"2,5",-10,"5,25",90\n', "utf-8"),
    ],
)
def test_a_spreadsheets_targets_read_as_the_clean_file(text, encoding):
    assert targets(text, encoding) == [(0, 0, 0, 0), (2.5, -10, 5.25, 90)]


@pytest.mark.parametrize(
    "text",
    [
        "# time,yaw,pitch,roll\n0,0,0,0\n2.5e+00,9.0e+01,5.25,-1.0e+01\n",
        "# yaw against time\n# t yaw pitch roll\n0 0 0 0\n2.5 90 5.25 -10\n",
        "% time\tyaw\tpitch\troll\n0\t0\t0\t0\n2.5\t90\t5.25\t-10\n",
        "   0.0e+000   0.0e+000   0.0e+000   0.0e+000\n   2.5e+000  -1.0e+001   5.25   9.0e+001\n",
        "# A note that is no heading\n0,0,0,0\n2.5,-10,5.25,90\n",
        "Time (s)  Roll angle (deg)  Pitch angle (deg)  Yaw (deg)\n0 0 0 0\n2.5 s -10 5.25 90°\n",
        "Time,Roll angle (deg),Pitch angle (deg),Heading,Yaw rate\n0,0,0,0,1\n2.5,-10,5.25,90,1",
        f"time,roll,pitch,yaw\nms,deg,[deg],(rad)\n0,0,0,0\n2500,-10,5.25,{YAW}\n",
        f"t phi theta psi\ns rad rad rad\n0 0 0 0\n2.5 {ROLL} {PITCH} {YAW}\n",
        "timeMs,rollDeg,pitchDeg,yawDeg\n0,0,0,0\n2500,-10,5.25,90\n",
        ",time,roll,pitch,yaw\n0,0,0,0,0\n1,2.5,-10,5.25,90\n",
        "time,roll,pitch,yaw,yaw_ref\n0,0,0,7,0\n2.5,-10,5.25,7,90\n",
        with_times("0 sec", "2.5 sec"),
        with_times("0 s", "2500 ms"),
        with_times("1790000000.25", "1790000002.75"),
        with_times("1790000000250", "1790000002750", "timestamp"),
        with_times("2026-03-01 23:59:59", "2026-03-02 00:00:01.500", ""),
        with_times("2026-03-01T10:00:00+01:00", "2026-03-01T10:00:02.5+01:00"),
        with_times("01-Mar-2026 10:00:00.000", "01-Mar-2026 10:00:02.500"),
        with_times("0 days 00:00:00", "0 days 00:00:02.500000"),
        with_times("11:59:59 AM", "12:00:01.5 PM"),
        with_times("23:59:58", "00:00:00.5"),
        with_times("00:00.0", "00:02.5"),
        f"time,qw,qx,qy,qz\n0,1,0,0,0\n2.5,{-W},{-X},{-Y},{-Z}\n",
        f"t,q0,q1,q2,q3\n0,1,0,0,0\n2.5,{W},{X},{Y},{Z}\n",
        f"time,x,y,z,w\n0,0,0,0,1\n2.5,{X},{Y},{Z},{W}\n",
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.pose.position.x,"
        "field.pose.position.y,field.pose.position.z,field.pose.orientation.x,"
        "field.pose.orientation.y,field.pose.orientation.z,field.pose.orientation.w\n"
        "1790000000000000000,1,1790000000000000000,map,1,2,3,0,0,0,1\n"
        f"1790000002500000000,2,1790000002500000000,map,1,2,3,{X},{Y},{Z},{W}\n",
        f"__time,/goal/roll,/goal/pitch,/goal/yaw\n0,0,0,0\n2.5,{ROLL},{PITCH},{YAW}\n",
    ],
    ids=lambda text: text[:45],
)
def test_what_other_tools_write_reads_as_the_clean_file(text):
    rows = np.array(targets(text))
    assert rows[:, 0] == pytest.approx([0, 2.5], abs=1e-6)
    assert (WANTED.inv() * from_euler(rows[:, 1:])).magnitude().max() < 1e-9


def test_a_missing_angle_is_zero_and_check_says_so():
    assert targets("time,yaw\n0,0\n2,30\n") == [(0, 0, 0, 0), (2, 0, 0, 30)]
    said = cli("check", save("time,yaw,Nicken\n1790000000,0,1\n1790000002,30,1\n")).stdout
    for words in ("roll and pitch at 0", "count from the first row", "not used: 'nicken'"):
        assert words in said


def test_a_quaternion_that_points_straight_up_keeps_its_turn():
    q = quaternion(from_euler([20, 90, 50]))
    save("time,qw,qx,qy,qz\n0," + ",".join(map(str, q)))
    config = load_config("Mes données/rig.toml", {"safety.max_tilt_deg": 180})
    assert angle_deg(quaternion(from_euler(config.waypoints[0].euler_deg)), q) < 1e-4


def test_a_long_recording_may_repeat_a_time_and_be_large():
    rows = (f"{i // 2 / 1e3:.18e},{0:.18e},{0:.18e},{i / 1e3:.18e}" for i in range(20_002))
    read = targets("# time,roll,pitch,yaw\n" + "\n".join(rows))
    assert (read[0][0], read[-1]) == (0, (10, 0, 0, 20.001))
    assert 2000 <= len(read) <= 2600


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time;roll;pitch;yaw\n1.000;0;0;0", "line 2: '1.000' may be in thousands"),
        ("time;roll;pitch;yaw\n1,5;0,5;0;0.5", "another decimal mark"),
        ("time,roll,pitch,yaw\n1,0,,0", "line 2: '' is not a plain number"),
        ("time,roll,pitch,yaw\n2,5,0,0,0", "more cells than"),
        ("time,roll (grad),pitch,yaw\n1,0,0,0", "unknown unit"),
        ("Zeit,Gieren,Nicken,Rollen\n1,0,0,0", "has no table of targets"),
        ("# Zeit,Gieren,Nicken,Rollen\n1,0,0,0", "line 1: has headings that are not known"),
        ("time,roll,pitch,yaw\n", "no row of numbers"),
        ("time,yaw,yaw\n0,1,2", "has a column twice"),
        ("time,q1,q2,q3,q4\n0,1,0,0,0", "which part is the scalar"),
        ("time,qw,qx,qy,qz\n0,1,0,0,0\n1,0,0,0,0", "line 3: has a quaternion of length 0"),
        ("time,yaw\n10:30,0\n10:31,5", "line 2: '10:30' is no clear time"),
        ("time,yaw\n0,0\n2,5\n1,5", "line 4: its time, 1 s, must be later"),
    ],
)
def test_an_ambiguous_target_list_names_the_cause(text, words):
    with pytest.raises(ConfigError, match=f"étape 1.csv.*{words}"):
        targets(text)
