"""Join a cohort to train on and one to test on."""

from dataclasses import replace

import pandas as pd

from eeggraphs.errors import InputError, listing, unknown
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
    )
    held = {TEST_PREFIX + k: own.renamed(TEST_PREFIX) for k, own in test.held.items()}
    settings = test.own_settings
    if held:
        renamed["path"] = TEST_PREFIX + renamed["path"]
        settings = {TEST_PREFIX + path: own for path, own in settings.items()}
    ready = train.node_features
    if ready is not None and test.node_features is not None:
        ready = ready.followed_by(test.node_features, TEST_PREFIX)
    return replace(
        train,
        held=train.held | held,
        node_features=ready,
        listed_trials=train.listed_trials | test.listed_trials,
        own_settings=train.own_settings | settings,
        table=pd.concat([train.table, renamed], ignore_index=True),
        covariates=pd.concat([train.covariates, test.covariates], ignore_index=True),
        features=features,
        notes=notes,
        problems=train.problems + test.problems,
    )


def with_test_classes(joined: Cohort) -> Cohort:
    """With the second cohort's labels under the first's names, once both have their labels."""
    labels, is_second = joined.table["label"], joined.table["subject"].str.startswith(TEST_PREFIX)
    if joined.regression or not is_second.any():
        return joined
    first, second = (sorted(set(labels[side])) for side in (~is_second, is_second))
    spelled = {label.casefold(): label for label in first}
    for name, renamed in joined.test_classes.items():
        if name.casefold() not in map(str.casefold, second):
            hint = " Put yes, no, on and off in quotes." * (name.casefold() in ("true", "false"))
            cause = unknown("class of test_path", name, second)
            raise InputError(f"--data.test_classes: {cause}{hint}")
        if renamed.casefold() not in spelled:
            raise InputError(f"--data.test_classes: {unknown('class of path', renamed, first)}")
    spelled |= {name.casefold(): spelled[to.casefold()] for name, to in joined.test_classes.items()}
    if strange := [label for label in second if label.casefold() not in spelled]:
        raise InputError(
            f"--data.test_path: class {listing(strange)} is not in {joined.path}, which has "
            f"{listing(first)}. Map the classes with --data.test_classes '{{{strange[0]}: "
            f"{first[0]}}}', or choose some with --data.test_cohort.classes."
        )
    labels = labels.where(~is_second, labels.str.casefold().map(spelled))
    return replace(joined, table=joined.table.assign(label=labels), test_classes={})


def second_cohort(joined: Cohort) -> list[str]:
    """The subjects to test on, of what `join_cohorts` gave."""
    return [subject for subject in joined.subjects if subject.startswith(TEST_PREFIX)]
