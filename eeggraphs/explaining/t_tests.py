"""Which features differ between two classes."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from eeggraphs.data import Dataset
from eeggraphs.training.inputs.scaler import constant_values


def t_tests(dataset: Dataset) -> pd.DataFrame:
    """Welch's t-test of each feature on subjects' means, for two classes of feature nodes.

    Where every subject has both labels, the test is paired. The table describes the whole cohort,
    and no model sees it. A feature that is constant to rounding has no test.
    """
    samples, signature = dataset.samples, dataset.samples.signature
    values = pd.DataFrame(samples.batch().x[..., 0].double().numpy(), columns=signature.nodes)
    means = values.groupby([samples.y, samples.subject]).mean()
    case = signature.classes.index(signature.positive or signature.classes[1])
    a, b = means.loc[case], means.loc[1 - case]
    with warnings.catch_warnings(action="ignore"):  # SciPy warns of each constant feature.
        if a.index.equals(b.index):
            test = stats.ttest_rel(a, b, nan_policy="omit")
        else:
            test = stats.ttest_ind(a, b, equal_var=False, nan_policy="omit")
    means_of = {
        f"mean_{signature.classes[c]}": side.mean().to_numpy()
        for c, side in ((case, a), (1 - case, b))
    }
    table = pd.DataFrame(
        {"feature": signature.nodes, **means_of, "t": test.statistic, "p_value": test.pvalue}
    )
    table.loc[constant_values(samples)[:, 0].numpy(), ["t", "p_value"]] = np.nan
    return table
