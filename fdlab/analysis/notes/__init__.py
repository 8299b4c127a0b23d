"""Why a run looks as it does. Each cause is checked; the wording lies apart from the checks."""
