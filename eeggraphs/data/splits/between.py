"""Join a cohort to train on and one to test on."""

from dataclasses import replace

import pandas as pd

from eeggraphs.errors import InputError, listing
from eeggraphs.io import Cohort

TEST_PREFIX = "test:"


def join_cohorts(train: Cohort, test: Cohort) -> Cohort:
    """One cohort, in which the second one's ids and recordings begin with `TEST_PREFIX`.

    Two studies often both have a `sub-01`, so a shared id is reported and not merged.
    """
    if train.kind != test.kind:
        raise InputError(
            f"{test.path} and {train.path} must both be recordings, or both feature tables, or "
            "both node features."
        )
    if bool(train.listed_trials) != bool(test.listed_trials):
        raise InputError(
            f"Of {train.path} and {test.path}, only one lists its trials. List them in both."
        )
    spelled = {label.casefold(): label for label in train.classes}
    if strange := [label for label in test.classes if label.casefold() not in spelled]:
        raise InputError(
            f"{test.path}: class {listing(strange)} is not in {train.path}, which has "
            f"{listing(train.classes)}. Name the classes alike, or choose some with "
            "--data.cohort.classes."
        )
    notes, features = train.notes + test.notes, None
    if shared := sorted(set(train.subjects) & set(test.subjects)):
        notes.append(
            f"Both cohorts have the ids {listing(shared, 4)}. They are taken to be different "
            "people; if they are not, this is no test on unseen subjects."
        )
    if train.features is not None and test.features is not None:
        if missing := [column for column in train.features if column not in test.features]:
            raise InputError(f"{test.path}: it lacks the features {listing(missing)}. Add them.")
        features = pd.concat(
            [train.features, test.features[list(train.features)]], ignore_index=True
        )
    renamed = test.table.assign(
        subject=TEST_PREFIX + test.table["subject"],
        recording=TEST_PREFIX + test.table["recording"],
        label=[spelled.get(label.casefold(), label) for label in test.table["label"]],
    )
    held = {TEST_PREFIX + k: own.renamed(TEST_PREFIX) for k, own in test.held.items()}
    if held:
        renamed["path"] = TEST_PREFIX + renamed["path"]
    ready = train.node_features
    if ready is not None and test.node_features is not None:
        ready = ready.followed_by(test.node_features, TEST_PREFIX)
    return replace(
        train,
        held=train.held | held,
        node_features=ready,
        listed_trials=train.listed_trials | test.listed_trials,
        table=pd.concat([train.table, renamed], ignore_index=True),
        covariates=pd.concat([train.covariates, test.covariates], ignore_index=True),
        features=features,
        notes=notes,
        problems=train.problems + test.problems,
    )


def second_cohort(joined: Cohort) -> list[str]:
    """The subjects to test on, of what `join_cohorts` gave."""
    return [subject for subject in joined.subjects if subject.startswith(TEST_PREFIX)]
