"""The schema is written apart from the reader, so these tests keep the two in step."""

import json

import pytest

from steadysweep.config import json_schema, reader
from steadysweep.config.sections import axes, baths, laws, system
from steadysweep.spaces.registry import KINDS

SCHEMA = json.loads(json.dumps(json_schema()))


def test_top_level_keys():
    assert set(SCHEMA["properties"]) == set(reader.KEYS)
    assert SCHEMA["oneOf"] == [{"required": ["spaces"]}, {"required": ["atom"]}]
    assert SCHEMA["additionalProperties"] is False


@pytest.mark.parametrize(
    ("records", "keys"),
    [
        ([kind.key.title() for kind in KINDS], system.space_keys()),
        (["Matrix", "MatrixFile"], system.MATRIX_KEYS),
        (["Jump"], system.JUMP_KEYS),
        (["RateMatrix"], system.RATE_MATRIX_KEYS),
        (["Bath"], baths.BATH_KEYS),
        (["Floquet"], system.FLOQUET_KEYS),
        (["Range"], axes.RANGE_KEYS),
        (["Column"], axes.COLUMN_KEYS),
        *[([k.title()], ("type", *v)) for k, v in (laws.LAW_FIELDS | laws.FILE_LAW_KEYS).items()],
    ],
)
def test_keys_of_each_record(records, keys):
    assert {key for name in records for key in SCHEMA["$defs"][name]["properties"]} == set(keys)
