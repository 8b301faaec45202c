import numpy as np
import pandas as pd
import pytest

from dircomm.errors import InputError
from dircomm.generators import LFR, write_lfr

READERS = {
    ".csv": pd.read_csv,
    ".tsv.gz": pd.read_table,
    ".txt": lambda path: pd.read_table(path, header=None),
    ".parquet": pd.read_parquet,
}


@pytest.mark.parametrize("ending", READERS)
def test_files_hold_the_arcs_and_the_truth(tmp_path, ending):
    spec = LFR(500, 0.25)
    summary = write_lfr(spec, tmp_path / f"arcs{ending}", tmp_path / f"truth{ending}")
    arcs, truth = (READERS[ending](tmp_path / f"{name}{ending}") for name in ("arcs", "truth"))
    assert np.array_equal(arcs.T, np.hstack(list(spec.arcs())))
    assert np.array_equal(truth.T, [range(500), spec.truth()])
    if ending != ".txt":
        assert [*arcs, *truth] == ["source", "target", "node", "community"]
    communities = len(set(spec.truth()))
    assert summary == {"nodes": 500, "arcs": 10_000, "communities": communities, "mixing": 0.25}


@pytest.mark.parametrize("truth", ["arcs.csv", "truth.xyz", "missing/truth.csv"])
def test_a_bad_truth_path_is_refused_before_any_arc_is_written(tmp_path, truth):
    with pytest.raises(InputError):
        write_lfr(LFR(500, 0.25), tmp_path / "arcs.csv", tmp_path / truth)
    assert not list(tmp_path.iterdir())
