import io

import pytest

from formula.io.assignment import read_answer
from sls_runtime.errors import InputError


def values(data, variables=4):
    data = data.encode() if isinstance(data, str) else data
    return read_answer(io.BytesIO(data), variables).values(variables).tolist()


@pytest.mark.parametrize(
    "data",
    [
        "1 -2 4",
        "1\n-2\n4\n0\n",
        "[1, -2, 4]",
        "c hello\ns SATISFIABLE\nv 1 -2\nv 4 0\n",
        "some banner\nS SATISFIABLE\r\nV 1 -2 4 0\r\ntime 3\r\n",
        "v 1\n-2 4 0\n\u2028\n7\n",
        "3-SAT start\n1 -2 4\n",
        "SAT\n1 -2 4 0\n",
        "My start\n1 \u22122\xa04\n",
        "1 -2 4 0\n".encode("utf-16"),
        '{"format": 1, "assignment": [1, -2, 4]}',
    ],
)
def test_ways_to_write_a_partial_assignment(data):
    assert values(data) == [1, 0, -1, 1]


def test_maxsat_bits():
    assert values("o 3\ns SATISFIABLE\nv 10\nv 01\n") == [1, 0, 0, 1]
    assert values("v 1 0\n", 2) == [1, -1]
    assert values("v 10\n", 2) == [1, 0]


@pytest.mark.parametrize(
    ("data", "pattern"),
    [
        ("1 x 2", "line 1: 'x'"),
        ("1\n2.5", "line 2: '2.5'"),
        ("1 -1", "both true and false"),
        ("1\n9", "line 2: '9'"),
        ("v 011", "3 digits for 4"),
        ("1 0 2", "closing 0"),
        ('{"assignment": [1,', "line 1"),
        ('{"assignment": ["1"]}', "integers"),
        ('{"cost": 1}', "no 'assignment'"),
    ],
)
def test_refuses(data, pattern):
    with pytest.raises(InputError, match=pattern):
        values(data)
