"""What a batch does to a store, and what the store keeps."""

from typing import Annotated, TypedDict

from dircomm.options.declaring import Option, flag, whole_from

Remove = Annotated[bool, flag("Take the arcs out, or subtract their weights if the file has them.")]
BatchId = Annotated[
    str | None,
    Option(
        "ID",
        "Name the batch. By default its files and options identify it.",
        accepts=lambda value: True,  # a number or a date stands for its text
    ),
]
Keep = Annotated[
    int | None, whole_from(1, "N", "From now on keep N versions of each partition [20].")
]


class Naming(TypedDict, total=False):
    batch_id: BatchId


class Batching(Naming, total=False):
    remove: Remove
