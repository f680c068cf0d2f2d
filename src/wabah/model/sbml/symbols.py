"""What each identifier of an SBML model stands for, and the quantities that follow from them."""

from collections import Counter
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from wabah.base.messages import Message
from wabah.model.arithmetic import fold_constants
from wabah.model.expression import ONE, RESERVED, TIME, ZERO, Expr, call, name, names_in, number, substitute
from wabah.model.problems import Mistake, defined_twice
from wabah.model.sbml.mathml import MathTranslator
from wabah.model.sbml.names import Names
from wabah.model.sbml.source import SbmlSource

_SETTINGS = ("until", "time_unit")  # a model file takes them for settings that are out of place


def label_of(element: Any) -> str:
    return "" if element.getName() == element.getId() else str(element.getName())


def is_held(species: Any) -> bool:
    """Whether reactions leave a species as it is."""
    return bool(species.getBoundaryCondition() or species.getConstant())


def references(reaction: Any) -> list[Any]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


class Symbols:
    """The identifiers of a model. A species is always kept as an amount; formulas may see its concentration.

    ``names`` gives our name for an identifier. By our names, ``elements`` holds what defines each, ``rules`` the
    formulas that hold at all times, ``equations`` the rate rules, and ``initial`` the other quantities' values at
    the start.
    """

    def __init__(self, source: SbmlSource, renames: Mapping[str, str]) -> None:
        self.source, model = source, source.model
        self._formulas = MathTranslator(model.getListOfFunctionDefinitions())
        self.species = {each.getId(): each for each in model.getListOfSpecies()}
        self._sizes = {each.getId(): each for each in model.getListOfCompartments()}
        reactions = list(model.getListOfReactions())
        shares = [each for reaction in reactions for each in references(reaction) if each.isSetId()]
        quantities = [*model.getListOfSpecies(), *model.getListOfCompartments(), *model.getListOfParameters(), *shares]
        self._name([*quantities, *reactions], renames)
        self._quantities = {each.getId(): each for each in quantities}
        self.rules: dict[str, Expr] = {}
        self.equations: dict[str, Expr] = {}
        self.initial: dict[str, Expr] = {}
        self.assigned = {
            self.names[each.getVariable()]
            for event in model.getListOfEvents()
            if event.isSetTrigger() and event.getTrigger().isSetMath()
            for each in event.getListOfEventAssignments()
            if each.getVariable() in self.names and each.isSetMath()
        }
        self._read_rules()
        self._read_initial()
        self.rates = self._read_rates(reactions)
        self._frozen, self._starts = {TIME: ZERO}, {TIME: ZERO}
        self._resolve()

    def _name(self, elements: list[Any], renames: Mapping[str, str]) -> None:
        self.names: dict[str, str] = {}
        self.elements: dict[str, Any] = {}
        reserved = {*RESERVED, *_SETTINGS}
        self.free = Names([*reserved, *(renames.get(each.getId(), each.getId()) for each in elements)])
        for element in elements:
            key = element.getId()
            if key in self.names:
                self.source.complain(element, defined_twice())
                continue
            wanted = renames.get(key, key)
            self.names[key] = self.free.fresh(wanted) if wanted in reserved or wanted in self.elements else wanted
            self.elements[self.names[key]] = element
        if len(self.names) < len(elements):
            self.source.fail()

    def formula(self, element: Any, local: Mapping[str, Expr] | None = None) -> Expr:
        """An element's formula; a stand-in, and a complaint, if it cannot be read."""
        try:
            return self._formulas.translate(element.getMath(), lambda key: (local or {}).get(key) or self._meaning(key))
        except Mistake as mistake:
            self.source.complain(element, mistake)
            return ONE

    def _meaning(self, key: str) -> Expr | None:
        if key not in self.names:
            return None
        size = self.size_of(key)
        return name(self.names[key]) if size is None else call("/", name(self.names[key]), size)

    def size_of(self, key: str) -> Expr | None:
        """The size of a species' compartment, if its identifier stands for a concentration."""
        species = self.species.get(key)
        return None if species is None or species.getHasOnlySubstanceUnits() else self._size_around(species)

    def _size_around(self, species: Any) -> Expr | None:
        compartment = self._sizes.get(species.getCompartment())
        if compartment is None:
            self.source.complain(species, Mistake(Message("model.unknown_name", name=species.getCompartment())))
        elif compartment.getSpatialDimensionsAsDouble() != 0 or compartment.isSetSize():
            return name(self.names[compartment.getId()])
        return None

    def assignment(self, element: Any, key: str, *, changes: bool) -> dict[str, Expr]:
        """What a rule or an assignment gives its target, by our name; nothing if it has no formula."""
        target = self._quantities.get(key)
        if target is None:
            self.source.complain(element, Mistake(Message("model.unknown_name", name=key)))
        elif changes and target.getConstant():
            self.source.complain(element, Mistake(Message("sbml.constant", name=key)))
        elif self.names[key] in self.rules:
            self.source.complain(element, Mistake(Message("sbml.ruled", name=key)))
        elif element.isSetMath():
            return {self.names[key]: self.formula(element) * (self.size_of(key) or ONE)}
        return {}

    def _read_rules(self) -> None:
        rules = list(self.source.model.getListOfRules())
        for rule in rules:
            if rule.isAssignment():
                self.rules |= self.assignment(rule, rule.getVariable(), changes=True)
            elif not rule.isRate():
                self.source.refuse(rule, Message("sbml.algebraic_rule"), Message("sbml.algebraic_rule_mend"))
        for rule in rules:
            if rule.isRate() and self._is_amount(rule.getVariable()):
                given = self.assignment(rule, rule.getVariable(), changes=True)
                if given.keys() & self.equations.keys():
                    self.source.complain(rule, defined_twice())
                self.equations |= given
            elif rule.isRate():
                feature = Message("sbml.rate_rule", name=rule.getVariable())
                self.source.refuse(rule, feature, Message("sbml.rate_rule_mend"))

    def _is_amount(self, key: str) -> bool:
        """Whether a rate rule for this identifier is the equation of a compartment.

        A model of equations alone may keep its state in parameters. Beside reactions, a parameter is no count.
        """
        reactions = self.source.model.getListOfReactions()
        if (species := self.species.get(key)) is None:
            return key not in self._sizes and not len(reactions)
        reacts = any(each.getSpecies() == key for reaction in reactions for each in references(reaction))
        size = self.size_of(key)
        resized = size is not None and (size.value in self.rules or size.value in self.assigned)
        return not resized and (species.getBoundaryCondition() or not reacts)

    def _read_initial(self) -> None:
        for element in self.source.model.getListOfInitialAssignments():
            given = self.assignment(element, element.getSymbol(), changes=False)
            if given.keys() & self.initial.keys():
                self.source.complain(element, defined_twice())
            self.initial |= given
        for key, element in self._quantities.items():
            ours = self.names[key]
            if ours not in self.rules and ours not in self.initial and (value := self._stated(element)):
                self.initial[ours] = value

    def _stated(self, element: Any) -> Expr | None:
        if element.getId() in self.species:
            if element.isSetInitialConcentration():
                return number(element.getInitialConcentration()) * (self._size_around(element) or ONE)
            return number(element.getInitialAmount()) if element.isSetInitialAmount() else None
        if element.getId() in self._sizes:
            return number(element.getSize()) if element.isSetSize() else None
        if element.getElementName() == "speciesReference":
            return self.stoichiometry(element)
        return number(element.getValue()) if element.isSetValue() else None

    def stoichiometry(self, reference: Any) -> Expr | None:
        """The stoichiometry that a reference itself states."""
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            return self.formula(reference.getStoichiometryMath())
        stated = reference.isSetStoichiometry() or reference.getLevel() < 3
        return number(reference.getStoichiometry()) if stated else None

    def _read_rates(self, reactions: list[Any]) -> dict[str, Expr]:
        """The kinetic laws. A local parameter keeps its identifier if nothing else has it."""
        laws = {each.getId(): each.getKineticLaw() for each in reactions if each.isSetKineticLaw()}
        scopes = {key: [*map(law.getParameter, range(law.getNumParameters()))] for key, law in laws.items()}
        uses = Counter([*self.names, *(each.getId() for scope in scopes.values() for each in scope)])
        rates = {}
        for reaction in reactions:
            key, local = reaction.getId(), {}
            for each in scopes.get(key, ()):
                ours = self.free.fresh(each.getId() if uses[each.getId()] == 1 else f"{key}_{each.getId()}")
                if each.getId() in local:
                    self.source.complain(each, defined_twice())
                local[each.getId()], self.elements[ours] = name(ours), each
                if each.isSetValue():
                    self.initial[ours] = number(each.getValue())
            if key in laws and laws[key].isSetMath():
                rates[self.names[key]] = self.formula(laws[key], local)
            else:
                self.source.complain(reaction, Mistake(Message("sbml.no_law", name=key)))
                rates[self.names[key]] = ONE
        return rates

    def _resolve(self) -> None:
        """Find the starting value of all that changes, and write out the rates that other rates name."""
        formulas = {**self.initial, **self.rules, **self.rates}
        try:
            order = list(TopologicalSorter({key: names_in(value) for key, value in formulas.items()}).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            cause = Message("model.circle", name=circle[0], path=" -> ".join(circle))
            self.source.complain(self.elements[circle[0]], Mistake(cause, Message("model.circle_mend")))
            self.source.fail()
        amounts = {*self.equations, *(self.names[key] for key in self.species)}
        changing = {*self.rules, *self.rates, *self.assigned, *amounts}
        for key in filter(formulas.__contains__, order):
            if key in changing:
                (self._frozen[key],) = substitute([formulas[key]], self._frozen)
                if key not in self.assigned or key in amounts:
                    (self._starts[key],) = substitute([formulas[key]], self._starts)
            if key in self.rates:
                (self.rates[key],) = substitute([formulas[key]], self.rates)

    def start_of(self, key: str) -> Expr:
        """A starting value in terms of parameters. What has to stay constant names none that an event sets."""
        element = self.elements[key]
        counted = key in self.equations or (element.getElementName() == "species" and not is_held(element))
        return substitute(
            [self.initial.get(key, ONE)], self._starts if counted or key in self.assigned else self._frozen
        )[0]

    def fixed_number(self, key: str) -> float | None:
        """The value of a quantity that is a plain number at all times."""
        if key in self.assigned or key not in self.initial:
            return None
        (value,) = fold_constants([self.initial[key]])
        return value.value if value.op == "number" else None
