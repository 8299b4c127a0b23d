"""Run a check on many inputs, and count how it went."""

import traceback
from collections import Counter
from collections.abc import Callable
from random import Random
from typing import NamedTuple

import hypothesis
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from fdlab import InputError

# Shares of the trials. A random scheme has a meaning on any periodic grid, but may be unstable or refused with ends.
MOST_REFUSED_SCHEMES, MOST_REFUSED_PROPERTIES = 0.01, 0.2


class SetAside(Exception):
    """There is nothing to compare. It counts as a refusal, and so must be rare."""


class Trial(NamedTuple):
    # What to show if it goes wrong.
    experiments: list[dict]
    # Raises if fdlab is wrong. It may return a word to be counted, such as the path that was taken.
    check: Callable[[], str | None]


class _Plain(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True


class Tally:
    def __init__(self, most_refused):
        self.most_refused = most_refused
        self.counts, self.differences, self.refusals = Counter(agreed=0, refused=0, differed=0), [], []

    def add(self, label, trial):
        """Gives the report, if the trial differed."""
        try:
            word = trial.check()
        except (InputError, SetAside) as error:
            self._note("refused", self.refusals, label, trial, error)
        except Exception as error:
            cause = error if isinstance(error, AssertionError) else "".join(traceback.format_exception(error, limit=-2))
            self._note("differed", self.differences, label, trial, cause)
            return self.differences[-1]
        else:
            self.counts.update(["agreed", word] if word else ["agreed"])
        return None

    def _note(self, outcome, reports, label, trial, cause):
        self.counts[outcome] += 1
        heading = "".join(f"# {line}\n" for line in f"{label} {outcome}: {cause}".splitlines())
        files = yaml.dump_all(trial.experiments, Dumper=_Plain, sort_keys=False, width=9999, default_flow_style=None)
        reports.append(heading + files)

    def __str__(self):
        return ", ".join(f"{count} {outcome}" for outcome, count in self.counts.items())

    @property
    def refuses_often(self):
        """In a small sample, one refusal says nothing of how rare they are."""
        return len(self.refusals) > max(self.most_refused * (self.counts["agreed"] + len(self.refusals)), 1)

    def assert_sound(self):
        assert not self.differences, f"{self}. The shortest:\n{min(self.differences, key=len)}"
        assert not self.refuses_often, f"{self}. The shortest:\n{min(self.refusals, key=len)}"
        assert self.counts["agreed"], self


def sampled(name, make_trial, count, most_refused):
    """Hypothesis draws the seeds. A smaller seed is no simpler, so the shortest report takes the place of shrinking."""
    tally = Tally(most_refused)

    # Every caller shares this function, and would otherwise get the same seeds.
    @hypothesis.seed(name)
    @settings(max_examples=count, phases=[Phase.generate])
    # Integers would not do: Hypothesis mixes in those of the source code, so every edit would change the sample.
    @given(st.binary(min_size=2, max_size=2).map(int.from_bytes))
    def run(seed):
        tally.add(f"{name}-seed {seed}", make_trial(Random(seed)))

    run()
    return tally
