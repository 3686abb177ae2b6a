"""`steadysweep schema`."""

from steadysweep.cli import console


def schema() -> None:
    """Print the JSON Schema of a config, for editors.

    \b
    Example:
      steadysweep schema > steadysweep.schema.json
    """
    import json

    from steadysweep.config import json_schema

    console.write(json.dumps(json_schema(), indent=2, allow_nan=False) + "\n")
