"""The trees' operations in LLVM's assembly language, on vectors of several points.

Nothing is reordered or fused, so arithmetic gives the same bits as NumPy's. No text of the user's gets here.
"""

from collections.abc import Sequence

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_PREDICATES = {"lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge", "eq": "oeq", "ne": "une"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor", "ceil": "ceil", "copysign": "copysign"}
# These are called in the C library, point by point.
_LIBRARY = "sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh exp log log10 log2 erf erfc pow atan2"
LIBRARY_CALLS = {name: name for name in _LIBRARY.split()} | {"mod": "fmod"}
ZEROS = "zeroinitializer"


class Assembly:
    """Instructions are added to `lines`, and each method returns the name of its result."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.vector, self.flags = f"<{lanes} x double>", f"<{lanes} x i1>"
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        self.count = 0
        # The flags behind each value that is a truth.
        self.truths: dict[str, str] = {}

    def name(self) -> str:
        self.count += 1
        return f"%v{self.count}"

    def emit(self, instruction: str) -> str:
        name = self.name()
        self.lines.append(f"{name} = {instruction}")
        return name

    def literal(self, value: str) -> str:
        return "<" + ", ".join([f"double {value}"] * self.lanes) + ">"

    def lane_numbers(self, first: int = 0, kind: str = "i32") -> str:
        return "<" + ", ".join(f"{kind} {first + lane}" for lane in range(self.lanes)) + ">"

    def spread(self, value: str, kind: str = "double") -> str:
        vector = f"<{self.lanes} x {kind}>"
        first = self.emit(f"insertelement {vector} undef, {kind} {value}, i32 0")
        return self.emit(f"shufflevector {vector} {first}, {vector} undef, <{self.lanes} x i32> {ZEROS}")

    def address(self, base: str, index: str | int) -> str:
        return self.emit(f"getelementptr double, ptr {base}, i64 {index}")

    def load(self, address: str) -> str:
        return self.emit(f"load {self.vector}, ptr {address}, align 8")

    def store(self, value: str, address: str, flags: str | None = None) -> None:
        if flags is None:
            self.lines.append(f"store {self.vector} {value}, ptr {address}, align 8")
            return
        function = f"void @llvm.masked.store.v{self.lanes}f64.p0"
        self.declarations[f"declare {function}({self.vector}, ptr, i32, {self.flags})"] = None
        self.lines.append(f"call {function}({self.vector} {value}, ptr {address}, i32 8, {self.flags} {flags})")

    def straddling(self, earlier: str, later: str, back: int) -> str:
        """The vector that lies so many points before `later`."""
        lanes = f"<{self.lanes} x i32> {self.lane_numbers(self.lanes - back)}"
        return self.emit(f"shufflevector {self.vector} {earlier}, {self.vector} {later}, {lanes}")

    def compare(self, predicate: str, left: str, right: str) -> str:
        return self.emit(f"fcmp {predicate} {self.vector} {left}, {right}")

    def select(self, flags: str, if_true: str, if_false: str) -> str:
        return self.emit(f"select {self.flags} {flags}, {self.vector} {if_true}, {self.vector} {if_false}")

    def extreme(self, op: str, first: str, second: str, first_may_be_nan: bool = True) -> str:
        """The minimum or the maximum. Like NumPy's, it keeps a nan on either side."""
        value = self.select(self.compare("olt" if op == "min" else "ogt", first, second), first, second)
        return self.select(self.compare("uno", first, first), first, value) if first_may_be_nan else value

    def operation(self, op: str, args: Sequence[str]) -> str:
        if op in _ARITHMETIC:
            return self.emit(f"{_ARITHMETIC[op]} {self.vector} {args[0]}, {args[1]}")
        if op in _PREDICATES:
            return self._as_number(self.compare(_PREDICATES[op], *args))
        if op in _INTRINSICS:
            function = f"{self.vector} @llvm.{_INTRINSICS[op]}.v{self.lanes}f64"
            self.declarations[f"declare {function}({', '.join([self.vector] * len(args))})"] = None
            return self.emit(f"call {function}({self._typed(args)})")
        match op:
            case "min" | "max":
                return self.extreme(op, args[0], args[1])
            case "neg":
                return self.emit(f"fneg {self.vector} {args[0]}")
            case "where":
                return self.select(self._as_flags(args[0]), args[1], args[2])
            case "and" | "or":
                return self._as_number(self.emit(f"{op} {self.flags} {', '.join(map(self._as_flags, args))}"))
            case "not":
                return self._as_number(self.compare("oeq", args[0], ZEROS))
            case "sign":
                unit = self.operation("copysign", [self.literal("1.0"), args[0]])
                return self.select(self.compare("one", args[0], ZEROS), unit, self.operation("abs", args))
            case "mod":
                return self._modulo(*args)
        return self._from_library(op, args)

    def _typed(self, args: Sequence[str]) -> str:
        return ", ".join(f"{self.vector} {arg}" for arg in args)

    def _as_number(self, flags: str) -> str:
        value = self.select(flags, self.literal("1.0"), ZEROS)
        self.truths[value] = flags
        return value

    def _as_flags(self, value: str) -> str:
        return self.truths.get(value) or self.compare("une", value, ZEROS)

    def _modulo(self, value: str, divisor: str) -> str:
        """C's remainder has the sign of the value, and Python's that of the divisor."""
        remainder = self._from_library("mod", [value, divisor])
        signed = self.operation("copysign", [remainder, divisor])
        return self.select(self.compare("oeq", remainder, signed), signed, self.operation("add", [remainder, divisor]))

    def _from_library(self, op: str, args: Sequence[str]) -> str:
        """The calls have a function of their own, so that the kernel saves its registers only once."""
        name, inner = LIBRARY_CALLS[op], Assembly(self.lanes)
        parameters, result = [f"%argument{index}" for index in range(len(args))], "undef"
        for lane in range(self.lanes):
            points = [inner.emit(f"extractelement {self.vector} {each}, i32 {lane}") for each in parameters]
            value = inner.emit(f"call double @{name}({', '.join(f'double {point}' for point in points)})")
            result = inner.emit(f"insertelement {self.vector} {result}, double {value}, i32 {lane}")
        function = f"{self.vector} @each_{name}"
        header = f"define internal {function}({self._typed(parameters)}) #0 {{"
        self.declarations[f"declare double @{name}({', '.join(['double'] * len(args))})"] = None
        self.declarations["\n".join([header, *inner.lines, f"ret {self.vector} {result}", "}"])] = None
        return self.emit(f"call {function}({self._typed(args)})")
