"""Writes again what the config says in the plain language, with its overrides applied."""

from __future__ import annotations

from collections.abc import Iterator

from steadysweep.atoms import language
from steadysweep.atoms.expansion.beams import Beams, NoPlainForm
from steadysweep.atoms.expansion.dynamics import Dynamics
from steadysweep.atoms.expansion.sheet import Sheet, braced, bracketed, quoted
from steadysweep.atoms.light import optics
from steadysweep.config import records
from steadysweep.config.expr import syntax
from steadysweep.config.expr.printing import number, summed, written
from steadysweep.config.yaml.compose import compose
from steadysweep.config.yaml.nodes import Entries, Scalar

_OF_LEVELS = (*language.OPERATORS, "population")
_OF_JUMPS = ("current", "noise", "cumulant")


class OwnTerms:
    """A parameter that is no variable of the `scope` is replaced by its definition."""

    def __init__(self, sheet: Sheet, scope: language.AtomScope, dynamics: Dynamics) -> None:
        self._sheet, self._scope, self._dynamics = sheet, scope, dynamics
        self._beams: Beams | None = None  # only observables read them
        self._config, self._operators = scope.config, dict[str, str]()
        self._counted = False  # whether names are those of jumps

    def text(self, expression: syntax.Expression) -> str:
        return written(expression, self._instead)

    def _instead(self, node: syntax.Expression) -> str | None:
        scope, config = self._scope, self._config
        match node:
            case syntax.Name(name) if self._counted and name in self._dynamics.jumps:
                return summed(self._dynamics.jumps[name])
            case syntax.Name(name) if scope.is_counter(name):
                return self._sheet.scalar(scope.scalar(node))
            case syntax.Name(name) if name in config.parameters and name not in scope.swept:
                with scope.defining(name, node.at):
                    return self.text(config.parameters[name])
            case syntax.SumOver():  # term by term, as each may name other sublevels
                return summed([self.text(node.body) for _ in scope.steps(node.loop)])
            case syntax.Call(function) if function in _OF_LEVELS:
                return self._of_levels(node)
            case syntax.Call(function) if function in optics.FUNCTIONS and self._beams:
                return self._beams.called(node)
            case syntax.Call(function, (jumps, *rest)) if function in _OF_JUMPS:
                self._counted = True
                counted = self.text(jumps)
                self._counted = False
                return f"{function}({', '.join([counted, *map(self.text, rest)])})"
        return None

    def _of_levels(self, call: syntax.Call) -> str:
        level, *rest = call.arguments
        words = [written(level), *(number(self._scope.number(each, "F or mF")) for each in rest)]
        function = "projector" if call.function == "population" else call.function
        if (meant := f"{function}({', '.join(words)})") not in self._operators:
            name = "_".join([function, *words]).replace("-", "m").replace(".", "p")
            operator = self._scope.levels.called(self._scope, call)
            self._operators[meant] = self._sheet.operator(name, operator, meant)
        name = self._operators[meant]
        return f"expect({name})" if call.function == "population" else name

    def write_parameters(self) -> None:
        for name, given in self._config.parameters.items():
            if name in self._scope.swept:
                self._sheet.entry("parameters", name, self.text(given))

    def write_terms(self) -> None:
        sheet, config = self._sheet, self._config
        for name, given in config.operators.items():
            if isinstance(given, records.Matrix | records.MatrixFile):
                sheet.line("operators", f"{quoted(name)}: {self._matrix(given, 'matrix')}")
            else:
                sheet.entry("operators", name, self.text(given))
        for term in config.hamiltonian:
            sheet.entry("hamiltonian", None, self.text(term))
        for jump in config.lindblad:
            self._dynamics.jumps[jump.name or ""] += self._write_jump(jump)
        if config.initial is not None:
            sheet.line("initial", quoted(self.text(config.initial)))

    def _matrix(self, given: records.Matrix | records.MatrixFile, key: str | None) -> str:
        if isinstance(given, records.MatrixFile):
            return braced({"file": given.file})
        rows = f"[{', '.join(bracketed(map(self.text, row)) for row in given.rows)}]"
        return f"{{{key}: {rows}}}" if key else rows

    def _write_jump(self, jump: records.Jump | records.RateMatrix) -> Iterator[str]:
        name = f"{jump.name or 'own'}_jump"
        if isinstance(jump, records.RateMatrix):
            rates, operators = self._matrix(jump.rates, None), map(self.text, jump.operators)
            fields = f"{{rates: {rates}, operators: {bracketed(operators)}}}"
            self._sheet.line("lindblad", f"{(name := self._sheet.fresh(name))}: {fields}")
            yield name
            return
        given = {"rate": jump.rate, "operator": jump.operator, "partner": jump.partner}
        for _ in self._scope.nested_steps(jump.loops):
            yield self._dynamics.jump(name, {k: self.text(v) for k, v in given.items() if v})

    def write_observables(self, beams: Beams) -> dict[str, str]:
        """Returns those that have no plain form, each with the reason."""
        config, sheet, texts = self._config, self._sheet, {}
        left_out: dict[str, str] = {}
        self._beams = beams
        for name, given in config.observables.items():
            try:
                self._require_plain(given)
                texts[name] = self.text(given)
            except NoPlainForm as why:
                left_out[name] = str(why)
        for name in list(texts):
            used = (
                n.name for n in self._used(config.observables[name]) if isinstance(n, syntax.Name)
            )
            if missing := next(filter(left_out.__contains__, used), None):
                left_out[name] = f"it uses '{missing}'"
                del texts[name]
        for level in () if texts else self._dynamics.vapour.lab.atom.levels:
            at = self._dynamics.vapour.lab.atom.at
            whole = syntax.Call("population", (syntax.Name(level, at),), at)
            texts[f"P_{level}"] = self.text(whole)
        for name, text in texts.items():
            sheet.entry("observables", name, text)
        for name, (text, note) in beams.helpers.items():
            sheet.entry("observables", name, text, note)
        for key, named in (("units", config.units), ("labels", config.labels)):
            for name in named:
                if name in texts or name in self._scope.swept:
                    sheet.entry(key, name, " ".join(named[name].split()))
        return left_out

    def _used(self, expression: syntax.Expression) -> Iterator[syntax.Expression]:
        """Its nodes, and those of the observables that it names."""
        pending, named = [expression], dict(self._config.observables)
        while pending:
            for node in syntax.walk(pending.pop()):
                yield node
                if isinstance(node, syntax.Name) and node.name in named:
                    pending.append(named.pop(node.name))

    def _require_plain(self, observable: syntax.Expression) -> None:
        strong = self._dynamics.vapour.lab.strong
        for node in syntax.walk(observable):
            if isinstance(node, syntax.Call) and node.function == "transfer":
                for read in self._used(node):
                    match read:
                        case syntax.Call(f, (syntax.Name(beam), *_)) if f in optics.FUNCTIONS:
                            if beam not in strong:
                                raise NoPlainForm(f"it needs the delay of the weak beam '{beam}'")

    def write_sweep(self, averaged: bool) -> None:
        sheet, config = self._sheet, self._config
        for name, axis in config.sweep.items():
            if isinstance(axis, records.Values):
                values = (number(v) if isinstance(v, float) else self.text(v) for v in axis.values)
                sheet.line("sweep", f"{quoted(name)}: {bracketed(values)}")
                continue
            ends = {"from": axis.start, "to": axis.stop, "points": axis.points}
            fields = {key: self.text(each) for key, each in ends.items()}
            fields |= {"scale": "log"} if axis.log else {}
            sheet.line("sweep", f"{quoted(name)}: {braced(fields)}")
        for name, law in config.distribution.items() if averaged else ():
            fields = {"type": law.kind} | {key: self.text(each) for key, each in law.fields.items()}
            fields |= self._as_typed("distribution", name) if law.columns else {}
            sheet.line("distribution", f"{quoted(name)}: {braced(fields)}")
        if config.perturbation and config.perturbation[0] in self._scope.swept:
            sheet.line("perturbation", quoted(config.perturbation[0]))
        if drive := config.floquet:
            sheet.entry("floquet", "frequency", self.text(drive.frequency))
            sheet.entry("floquet", "order", self.text(drive.order) if drive.order else "auto")
        if config.tolerance != records.DEFAULT_TOLERANCE:
            sheet.line("tolerance", number(config.tolerance))

    def _as_typed(self, *keys: str) -> dict[str, str]:
        """The fields under these keys of the config's text. A record keeps no table's name."""
        node = compose(self._config.source.text, self._config.source.label)
        for key in keys:
            assert isinstance(node, Entries)
            node = node.entries[key][1]
        assert isinstance(node, Entries)
        return {k: v.value for k, (_, v) in node.entries.items() if isinstance(v, Scalar)}
