import tomllib

import pytest

from gridage.schemas.text import class_section


@pytest.mark.parametrize("name", ["cable", "HDPE IN CI", "0.4 kV", "vzdušné", '6" main', "a\\b"])
def test_a_class_section_in_a_message_can_be_pasted(name):
    assert tomllib.loads(class_section(name)) == {"classes": {name: {}}}
