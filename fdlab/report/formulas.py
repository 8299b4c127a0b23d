"""The formulas that a result shows: the equation, and each scheme as it ran on that equation."""

from collections.abc import Collection, Iterable, Mapping

from fdlab.experiment.loader import Experiment
from fdlab.expressions.notation.reading import Sides
from fdlab.expressions.parser import Vocabulary, parse_equation
from fdlab.expressions.tree import ZERO, Node, fold, rebuild, walk
from fdlab.expressions.typeset import LATEX, MATHML, typeset
from fdlab.problems.equation import Equation
from fdlab.schemes.scheme import Scheme, TermName
from fdlab.schemes.typed.expansion import REST
from fdlab.schemes.typed.formula import stands_for
from fdlab.store.records import FormulaRecord

_MOST_FORMS = 4
# The terms that a formula names by a function, and not by a letter.
_CALLS = ("source", "flux")
_ABOUT_REST = "R stands for the equation's terms other than its flux and source, by centred differences."


def _absent_terms(equation: Equation) -> list[TermName]:
    present: dict[TermName, bool] = {
        "source": equation.has_source,
        "diffusion": equation.has_higher_order_terms,
        "flux": equation.has_transport,
        # A wave has a speed, though it carries nothing along.
        "speed": equation.has_transport or equation.time_order == 2,
    }
    return [term for term, is_present in present.items() if not is_present]


def _as_shown(tree: Node, absent: Collection[TermName]) -> Node:
    def visit(node: Node, args: list[Node]) -> Node:
        if any(stands_for(node, term) for term in absent):
            return ZERO
        if node.op == REST:
            return Node(f"R_{node.value}" if node.value else "R", tuple(args))
        is_power_of_zero = node.op == "pow" and args[0] is ZERO and args[1].op == "number" and args[1].value > 0
        return ZERO if is_power_of_zero or (node.op == "abs" and args[0] is ZERO) else rebuild(node, args)

    shown = fold(tree, visit)
    divides_by_zero = any(node.op == "div" and node.args[1] is ZERO for node in walk(shown))
    return tree if divides_by_zero else shown


def _typeset(title: str, equations: Iterable[Sides]) -> list[FormulaRecord]:
    trees = [Node("eq", sides) for sides in equations]
    return [{"title": title, "latex": typeset(tree, LATEX), "mathml": typeset(tree, MATHML)} for tree in trees]


def _of_scheme(name: str, scheme: Scheme, equation: Equation, absent: Collection[TermName]) -> list[FormulaRecord]:
    equations = scheme.formulas_on(equation)
    formulas = _typeset(name, [(_as_shown(left, absent), _as_shown(right, absent)) for left, right in equations])
    if any(node.op == REST for _, right in equations for node in walk(right)):
        formulas[-1]["note"] = _ABOUT_REST
    return formulas


def studied_formulas(schemes: Iterable[tuple[str, Scheme]], equations: Mapping[str, Equation]) -> list[FormulaRecord]:
    """`equations` has each scheme's own, by name. A study may give letters other meanings, so they all stay."""
    formulas = []
    for name, scheme in dict(schemes).items():
        equation = equations[name]
        absent = [term for term in _absent_terms(equation) if term in _CALLS]
        formulas += _of_scheme(name, scheme.for_equation(equation), equation, absent)
    return formulas


def experiment_formulas(experiment: Experiment) -> list[FormulaRecord]:
    """A scheme that runs in several forms, on the equations of several cases, has each of them."""
    texts = dict.fromkeys(text for case in experiment.cases for text in case.simulation.problem.equation.text)
    formulas = _typeset("equation", [parse_equation(text, Vocabulary.of_names_in(text)) for text in texts])
    runs = dict.fromkeys(
        (case.scheme, case.simulation.scheme, case.simulation.problem.equation) for case in experiment.cases
    )
    forms: dict[str, list[list[FormulaRecord]]] = {}
    for name, scheme, equation in runs:
        own = forms.setdefault(name, [])
        if len(own) <= _MOST_FORMS and (form := _of_scheme(name, scheme, equation, _absent_terms(equation))) not in own:
            own.append(form)
    for name, own in forms.items():
        formulas += [formula for form in own[:_MOST_FORMS] for formula in form]
        if len(own) > _MOST_FORMS:
            formulas[-1]["note"] = f"{formulas[-1].get('note', '')} Other cases have other forms of {name}.".strip()
    return formulas
