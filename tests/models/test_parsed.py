"""configs/parsed.json holds what YAML makes of the built-in models. Run this file to rewrite it."""

import json

from mlplql.models.document import parse_document, parse_yaml
from tests.helpers import ROOT

CONFIGS = ROOT / "configs"


def tree(node):
    content = node.content
    if isinstance(content, list):
        content = list(map(tree, content))
    elif isinstance(content, dict):
        content = {key: tree(value) for key, value in content.items()}
    return [int(node.place.rpartition(" ")[2]), content]


def trees(parse):
    texts = (path.read_text("utf-8") for path in sorted(CONFIGS.glob("*.yaml")))
    return {text: tree(parse(text, "model")) for text in texts}


def test_it_is_up_to_date():
    stored = json.loads((CONFIGS / "parsed.json").read_text("utf-8"))
    assert stored == trees(parse_yaml) == trees(parse_document)


if __name__ == "__main__":
    lines = (f"{json.dumps(text)}: {json.dumps(own)}" for text, own in trees(parse_yaml).items())
    (CONFIGS / "parsed.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
