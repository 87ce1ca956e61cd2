import copy
import pickle

import pytest

from proteonb import errors


@pytest.mark.parametrize("kind", [errors.ReadError, errors.WriteError, errors.MissingExtraError])
@pytest.mark.parametrize("carry", [copy.deepcopy, lambda error: pickle.loads(pickle.dumps(error))])
def test_an_error_reads_as_one_text_and_keeps_its_fields_between_processes(kind, carry):
    error = carry(kind("It has two parts:", advice="choose one with part=.", option="part"))
    assert type(error) is kind and str(error) == "It has two parts: choose one with part=."
    assert (error.args[0].cause, error.args[0].options) == ("It has two parts.", ("part",))
