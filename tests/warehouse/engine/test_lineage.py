import pytest

from tailhouse.warehouse.engine.queries.lineage import tables_read
from tailhouse.warehouse.engine.queries.sql_steps import sql_steps


@pytest.mark.parametrize("step", sql_steps(), ids=lambda step: step.name)
def test_the_quick_reading_of_a_built_in_model_finds_the_tables_that_a_parser_does(step):
    assert step.relations == tables_read(step.model.sql)
