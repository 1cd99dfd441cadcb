"""An `EdgewiseMCD` of format 1 or 2."""

from typing import Any

from offkilter.columns import Schema


def to_format_3(detector: Any) -> None:
    """Give the fitted state its current names, and the tables their schemas. Only the best fit was stored."""
    detector._models = [vars(detector).pop("_model")]
    network, responses = detector._scoring.network, vars(detector._scoring.design.responses)
    responses["transform"] = responses.pop("curves", None)
    for table in (network.responses, network.covariates):
        vars(table)["schema"] = Schema.of_numbers(table.columns)
