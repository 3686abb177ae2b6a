import ast
import operator

import pytest
from config_shapes import marked, read, shape
from hypothesis import given, settings
from hypothesis import strategies as st

from steadysweep.config import parse_expression, walk
from steadysweep.config.expr import syntax
from steadysweep.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)


def parse(text):
    return parse_expression(text, "test")


def as_python(node):
    """The tree as Python's own parser would give it."""
    match node:
        case syntax.Number():
            return ast.parse(repr(node.value), mode="eval").body
        case syntax.Name():
            return ast.Name(node.name, ast.Load())
        case syntax.Power():
            return ast.BinOp(as_python(node.base), ast.Pow(), as_python(node.exponent))
        case syntax.Call():
            arguments = [as_python(argument) for argument in node.arguments]
            return ast.Call(ast.Name(node.function, ast.Load()), arguments, [])
        case syntax.Terms(terms=((sign, only),)):
            return ast.UnaryOp(ast.USub() if sign < 0 else ast.UAdd(), as_python(only))
    is_sum = isinstance(node, syntax.Terms)
    signs = {1: ast.Add(), -1: ast.Sub()} if is_sum else {1: ast.Mult(), -1: ast.Div()}
    (first_sign, first), *rest = node.terms if is_sum else node.factors
    assert first_sign == 1
    tree = as_python(first)
    for sign, child in rest:
        tree = ast.BinOp(tree, signs[sign], as_python(child))
    return tree


arithmetic = st.recursive(
    st.sampled_from(["x", "Ω", "k_1", "2.0", "0.5", "1e-3", ".25", "3.5j", "1_0.0"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", " - ", "*", " / ", "**"]), inner).map("".join),
        inner.map("({})".format),
        inner.map("-{}".format),
        st.lists(inner, max_size=3).map(lambda arguments: f"f({', '.join(arguments)})"),
    ),
    max_leaves=12,
)


@seeded
@given(arithmetic)
def test_precedence_is_that_of_python(text):
    expected = ast.dump(ast.parse(text, mode="eval").body)
    assert ast.dump(as_python(parse(text))) == expected
    assert ast.dump(as_python(parse(text.replace("**", "^")))) == expected


@seeded
@given(arithmetic, st.sampled_from(['"{}"', "'{}'", "0+{}", "&a  0+{}", "[0+{}]"]))
def test_each_node_spans_its_own_text(text, form):
    (tree,) = read("spaces: {q: {spin: 1}}\nhamiltonian: " + form.format(text)).hamiltonian
    for node in walk(tree):
        assert ast.dump(as_python(parse(marked(node.at)))) == ast.dump(as_python(node))


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_keep_every_digit(value):
    assert parse(repr(value)).value == value


PIECES = [*"ae1()[],.+-*^|><²‘\x1b ", "rho(", "sum(", " for i in range(", "h.c.", "2.5"]


@seeded
@given(st.lists(st.sampled_from(PIECES), max_size=15).map("".join) | st.text(max_size=10))
def test_any_text_gives_a_tree_or_a_message_with_a_place(text):
    try:
        places = [node.at for node in walk(parse(text))]
    except InputError as error:
        assert error.remedy and "\x1b" not in str(error)
        places = [error.at]
    assert all(1 <= at.column <= len(at.text) + 1 for at in places)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("-x^2", "-(x^2)"),
        ("a^-1*b", "(a^(-1))*b"),
        ("a^b^c", "a^(b^c)"),
        ("dag(a)^2*a^2", "(dag(a)^2)*(a^2)"),
        ("a + b + h.c.", "(a + b) + h.c."),
        ("a+H.c.", "a + h.c"),
        ("sum(a + h.c. for i in range(2))", "sum((a + h.c.) for i in range(2))"),
        (
            "sum(x for i in range(n) for j in range(i))",
            "sum(sum(x for j in range(i)) for i in range(n))",
        ),
        ("−2 × a·b – 1e−3", "-2*a*b - 1e-3"),
        ("5×10³ + a²", "5*10^3 + a^2"),
        ("∣g⟩⟨e∣ + |g〉〈e|", "|g><e| + | g > < e |"),
    ],
)
def test_spellings_of_one_expression(text, same):
    assert shape(parse(text)) == shape(parse(same))


def test_superscripts_are_exponents():
    assert shape(parse("10⁻¹²")) == ("Power", ("Number", 10), ("Number", -12))


def test_the_adjoint_covers_its_own_parentheses_only():
    inner = ("PlusAdjoint", ("Name", "a"))
    assert shape(parse("b + (a + h.c.)")) == ("Terms", ((1, ("Name", "b")), (1, inner)))


@pytest.mark.parametrize(
    ("label", "is_expression"),
    [("g", True), ("0", True), ("-1", True), ("3/2", True), ("i + 1", True), ("off", True)]
    + [("5S", False), ("+", False), ("e'", False), ("5P(3/2)", False), ("inf", False)],
)
def test_labels(label, is_expression):
    ket_bra, element = parse(f"q[0].|{label}><g|"), parse(f"rho(q[0], g, {label} )")
    for found in (ket_bra.ket, element.column):
        assert (found.text, marked(found.at)) == (label, label)
        assert (found.expression is not None) == is_expression
    assert shape(ket_bra.space) == shape(element.space) == ("Indexed", "q", ("Number", 0))


def test_long_sums_and_products_are_flat():
    tree = parse(" - ".join(["a*b/c"] * 10_000))
    assert list(map(operator.itemgetter(0), tree.terms)) == [1] + [-1] * 9_999
    assert sum(1 for _ in walk(tree)) == 40_001


def test_walk_reaches_bounds_indices_and_labels():
    nodes = walk(parse("sum(q[a].|b><c| * rho(d, e)^f + h.c. for i in range(g, h))"))
    assert [node.name for node in nodes if isinstance(node, syntax.Name)] == list("abcdefgh")


@pytest.mark.parametrize(
    ("text", "underlined", "words"),
    [
        ("2 a", "a", "'*' is missing"),
        ("2pi", "pi", "'2 * pi'"),
        ("(a)(b)", "(", "'*' is missing"),
        ("g |g><e|", "|g><e|", "'*' is missing"),
        ("3i", "i", "3j"),
        ("5MHz", "MHz", "2*pi*5"),
        ("2*pi*6 MHz", "MHz", "Drop 'MHz'"),
        ("(2*pi) * 6 kHz", "kHz", "Drop 'kHz'"),
        ("780 nm", "nm", "unit"),
        ("0,5", ",", "0.5"),
        ("1 000", "000", "thousands"),
        ("1 + nan", "nan", "finite"),
        ("-.inf", ".", "finite"),
        ("1e999", "1e999", "floating-point"),
        ("1e-999", "1e-999", "floating-point"),
        ("a + h.c. + b", "+", "must come last"),
        ("a - h.c.", ".", "dag(A)"),
        ("f(a", "(", "never closed"),
        ("a)", ")", "closes nothing"),
        ("a +", "+", "ends after"),
        ("a†", "†", "dag(a)"),
        ("np.sqrt(2)", ".", "no prefix"),
        ("|g>", "|", "|g><e|"),
        ("rho(g)", "rho(g)", "two levels"),
        ("rho(1, g, e)", "rho(1, g, e)", "two levels"),
        ("max(i for i in range(2))", "max", "only sum"),
        ("sum(i for i in [1, 2])", "in", "range(n)"),
        ("sum(i for i in range(1, 2, 3, 4))", "i in range(1, 2, 3, 4)", "one to three"),
        ("__import__('os')", "'", "no meaning"),
    ],
)
def test_slips(text, underlined, words):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert marked(caught.value.at) == underlined
    assert words in str(caught.value)
