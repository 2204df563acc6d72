"""Prints nvcc's PTX as C++ for the stand-in driver, which then checks and counts nvcc's own loads and stores.

usage: ptx.py FILE.ptx

Each register is an unsigned integer that holds its bits. What each instruction means is from NVIDIA's PTX ISA, and is
written in `RULES` and in device/ptx.h. An instruction, modifier or directive that is not listed is an error.
"""

import re
import sys
from pathlib import Path

INTEGER = r"(?P<t>[sub](?:16|32|64))"
FLOAT = r"(?P<t>f32|f64)"
BITS = r"(?P<t>pred|b16|b32|b64)"
ANY = r"(?P<t>pred|[subf](?:16|32|64))"

# The result of each instruction. {a} to {d} are its inputs as its type {t}, and {A} to {D} are their plain bits.
# Floating-point arithmetic is listed only as rounded to nearest, which ptxas may neither fuse nor approximate.
RULES = {
    rf"mov\.{ANY}|cvta\.to\.global\.u64": "{A}",
    rf"selp\.{ANY}": "{C} ? {A} : {B}",
    rf"add\.{INTEGER}": "u64({A}) + {B}",
    rf"sub\.{INTEGER}": "u64({A}) - {B}",
    rf"neg\.{INTEGER}": "0 - u64({A})",
    r"abs\.(?P<t>s16|s32|s64)": "{a} < 0 ? 0 - u64({A}) : {A}",
    rf"mul\.(?:lo|wide)\.{INTEGER}": "u64({a}) * u64({b})",
    rf"mad\.(?:lo|wide)\.{INTEGER}": "u64({a}) * u64({b}) + {C}",
    rf"mul\.hi\.{INTEGER}": "high_product({a}, {b})",
    rf"div\.{INTEGER}": "{a} / {b}",
    rf"rem\.{INTEGER}": "{a} % {b}",
    rf"(?P<op>min|max)\.{INTEGER}": "std::{op}({a}, {b})",
    rf"and\.{BITS}": "{a} & {b}",
    rf"or\.{BITS}": "{a} | {b}",
    rf"xor\.{BITS}": "{a} ^ {b}",
    r"not\.pred": "!{A}",
    rf"not\.{INTEGER}": "~{a}",
    rf"(?P<op>shl|shr)\.{INTEGER}": "{op}({a}, {B})",
    r"shf\.(?P<op>l|r)\.wrap\.b32": "__funnelshift_{op}({A}, {B}, {C})",
    rf"bfi\.{INTEGER}": "insert_bits({a}, {b}, {C}, {D})",
    r"bfe\.(?P<t>u32|u64)": "extract_bits({a}, {B}, {C})",
    r"popc\.b32": "__popc({A})",
    r"clz\.b32": "__clz({A})",
    r"clz\.b64": "__clzll({A})",
    r"bfind\.shiftamt\.u32": "{A} != 0 ? __clz({A}) : -1",
    r"brev\.b32": "reverse_bits({A})",
    r"prmt\.b32": "permute_bytes({A}, {B}, {C})",
    rf"add\.rn\.{FLOAT}": "bits({a} + {b})",
    rf"sub\.rn\.{FLOAT}": "bits({a} - {b})",
    rf"mul\.rn\.{FLOAT}": "bits({a} * {b})",
    rf"div\.rn\.{FLOAT}": "bits({a} / {b})",
    rf"rcp\.rn\.{FLOAT}": "bits(1 / {a})",
    rf"fma\.rn\.{FLOAT}": "bits(fma({a}, {b}, {c}))",
    rf"sqrt\.rn\.{FLOAT}": "bits(sqrt({a}))",
    rf"neg\.{FLOAT}": "bits(-{a})",
    rf"abs\.{FLOAT}": "bits(fabs({a}))",
    r"(?P<op>min|max)\.(?P<t>f32)": "bits(::{op}({a}, {b}))",
    r"copysign\.f32": "({A} & 0x80000000) | ({B} & 0x7fffffff)",
    rf"setp\.(?P<op>eq|ne|lt|le|gt|ge)\.{ANY}": "{op}({a}, {b})",
    rf"setp\.(?P<op>eq|ne|lt|le|gt|ge)u\.{FLOAT}": "{op}({a}, {b}) || isunordered({a}, {b})",
    rf"setp\.nan\.{FLOAT}": "isunordered({a}, {b})",
    rf"setp\.num\.{FLOAT}": "!isunordered({a}, {b})",
    r"cvt\.(?P<to>[su]\d+)\.(?P<t>[su]\d+)": "{to}({a})",
    r"cvt\.rn\.(?P<to>f32|f64)\.(?P<t>[suf]\d+)": "bits({to}({a}))",
    r"cvt\.f64\.(?P<t>f32)": "bits(f64({a}))",
    r"cvt\.rmi\.f32\.(?P<t>f32)": "bits(floorf({a}))",
    rf"cvt\.rzi\.(?P<to>[su]\d+)\.{FLOAT}": "truncated<{to}>({a})",
    r"vote\.sync\.ballot\.b32": "__ballot_sync({B}, {A}, {line})",
    r"vote\.sync\.(?P<op>any|all)\.pred": "__{op}_sync({B}, {A}, {line})",
    r"match\.any\.sync\.(?P<t>b32|b64)": "__match_any_sync({B}, {a}, {line})",
    r"bar\.red\.popc\.u32": "__syncthreads_count({B}, {line})",
    r"bar\.red\.or\.pred": "__syncthreads_or({B}, {line})",
}
ATOMICS = {"add": "Add", "min": "Min", "max": "Max", "or": "Or", "cas": "CAS"}
SPECIAL_REGISTERS = {"%tid.x": "threadIdx.x", "%ctaid.x": "blockIdx.x", "%nctaid.x": "gridDim.x"}
# These say nothing about what a kernel computes.
IGNORED = re.compile(r"\.(version|target|address_size 64|file|loc|pragma|maxntid|minnctapersm)\b.*|\)|")


class UnknownError(Exception):
    """The PTX holds something that has no translation."""


def bits_of(operand: str) -> str:
    if operand in SPECIAL_REGISTERS:
        return SPECIAL_REGISTERS[operand]
    if re.fullmatch(r"%?[a-z]+\d*", operand):
        return operand.replace("%", "reg_")
    if re.fullmatch(r"0[fd][0-9A-F]+", operand):
        return f"0x{operand[2:]}ull"
    if re.fullmatch(r"-?(0|[1-9]\d*|0x[0-9a-fA-F]+)U?", operand):
        return f"({operand.removesuffix('U')}ull)"
    if re.fullmatch(r"\w+_param_0", operand):
        return "u64(&args)"
    if re.fullmatch(r"_Z\w+", operand):
        return f"shared_address({operand})"
    raise UnknownError(f"the operand {operand}")


def elements(operand: str) -> list[str]:
    return re.findall(r"[^{}, ]+", operand)


def packed(vector: str, width: int, whole: str) -> str:
    return " | ".join(f"{whole}(u{width}({bits_of(part)})) << {n * width}" for n, part in enumerate(elements(vector)))


def unpacked(vector: str, width: int, element: str, value: str) -> str:
    parts = [(n, part) for n, part in enumerate(elements(vector)) if part != "_"]
    stores = "".join(f" {bits_of(part)} = {element}(whole >> {n * width});" for n, part in parts)
    return f"{{ const auto whole = {value};{stores} }}"


def place(space: str, kind: str, operand: str) -> str:
    base, _, offset = operand.strip("[]").partition("+")
    return f"{'in_shared' if space == 'shared' else 'at'}<{kind}>({bits_of(base)} + u64({offset or 0}))"


def memory_access(opcode: str, operands: list[str]) -> str | None:
    if m := re.fullmatch(r"(ld|st)\.(global|shared|param)(?:\.nc)?(?:\.v([24]))?\.([subf])(\d+)", opcode):
        width = int(m[5])
        whole = f"u{width * int(m[3] or 1)}"
        if m[1] == "st":
            return f"*{place(m[2], whole, operands[0])} = {packed(operands[1], width, whole)};"
        element = f"{'s' if m[4] == 's' else 'u'}{width}"
        return unpacked(operands[0], width, element, f"*{place(m[2], whole, operands[1])}")
    if m := re.fullmatch(rf"atom\.(global|shared)\.({'|'.join(ATOMICS)})\.[ub](32|64)", opcode):
        values = ", ".join(f"u{m[3]}({bits_of(operand)})" for operand in operands[2:])
        return f"{bits_of(operands[0])} = atomic{ATOMICS[m[2]]}({place(m[1], f'u{m[3]}', operands[1])}, {values});"
    return None


def irregular(opcode: str, operands: list[str], line: int) -> str | None:
    """The instructions that do not give one register from plain inputs."""
    if opcode == "ret":
        return "return standin::count_instructions(executed);"
    if opcode in ("bra", "bra.uni"):
        return f"goto {operands[0].replace('$', 'label_')};"
    if opcode == "bar.sync" and operands == ["0"]:
        return f"__syncthreads({line});"
    if opcode == "bar.warp.sync":
        return f"__syncwarp({bits_of(operands[0])}, {line});"
    if m := re.fullmatch(r"shfl\.sync\.(up|down|bfly|idx)\.b32", opcode):
        target, _, in_range = operands[0].partition("|")
        inputs = ", ".join(f"u32({bits_of(operand)})" for operand in operands[1:])
        flag = f"&{bits_of(in_range)}" if in_range else "nullptr"
        return f"{bits_of(target)} = shuffle(Shuffle::{m[1]}, {inputs}, {flag}, {line});"
    if (m := re.fullmatch(r"mov\.b(32|64)", opcode)) and "{" in "".join(operands):
        width = int(m[1]) // max(len(elements(operand)) for operand in operands)
        if "{" in operands[0]:
            return unpacked(operands[0], width, f"u{width}", bits_of(operands[1]))
        return f"{bits_of(operands[0])} = {packed(operands[1], width, 'u64')};"
    return memory_access(opcode, operands)


def instruction(opcode: str, operands: list[str], line: int) -> str:
    opcode = opcode.replace("atom.relaxed.", "atom.").replace(".gpu.", ".").replace(".cta.", ".")
    if statement := irregular(opcode, operands, line):
        return statement
    for pattern, result in RULES.items():
        if m := re.fullmatch(pattern, opcode):
            names = m.groupdict() | {"line": line}
            for letter, operand in zip("abcd", operands[1:], strict=False):
                names[letter.upper()] = bits_of(operand)
                names[letter] = f"as<{names.get('t')}>({bits_of(operand)})"
            return f"{bits_of(operands[0])} = {result.format_map(names)};"
    raise UnknownError(f"the instruction {opcode}")


def declaration(text: str) -> str | None:
    if m := re.fullmatch(r"\.reg \.(?:pred|[subf](\d+))\s+(%?\w+)(?:<(\d+)>)?;", text):
        names = [f"{m[2]}{n}" for n in range(int(m[3]))] if m[3] else [m[2]]
        return f"{f'u{m[1]}' if m[1] else 'pred'} {', '.join(map(bits_of, names))};"
    if m := re.fullmatch(r"\.shared \.align \d+ \.[subf](\d+) (\w+)(?:\[(\d+)\])?;", text):
        return f"__shared__ u{m[1]} {m[2]}[{m[3] or 1}];"
    if re.fullmatch(r"\.visible \.entry \w+\(", text):
        return ""
    if m := re.fullmatch(r"\.param \.align 8 \.b8 (\w+)_param_0\[(\d+)\]", text):
        return f"DOGM_KERNEL({m[1]}, Parameters<{m[2]}>)"
    return None


def statement(text: str, line: int) -> str:
    if IGNORED.fullmatch(text):
        return ""
    if (declared := declaration(text)) is not None:
        return declared
    if re.fullmatch(r"\$\w+:", text):
        return f"{text.replace('$', 'label_')};"
    if m := re.fullmatch(r"(?:@(!?)(%\w+)\s+)?([a-z][\w.]*)\s*(.*);", text):
        guard = f"if ({m[1]}{bits_of(m[2])}) " if m[2] else ""
        operands = re.findall(r"\{.*?\}|[^,\s]+", m[4])
        return f"++executed; {guard}{instruction(m[3], operands, line)}"
    raise UnknownError(f"`{text}`")


def translate(path: Path) -> str:
    """The lines keep their numbers, so that a fault names its line of the PTX."""
    code, depth = path.read_text().partition(".section")[0], 0
    threads = min(map(int, re.findall(r"\.maxntid (\d+)", code)))
    output = ['#include "device/ptx.h"', f"using namespace standin::ptx; constexpr u32 BLOCK = {threads};"]
    output.append(f'#line 1 "{path}"')
    for number, line in enumerate(code.splitlines(), 1):
        parts = []
        for text in map(str.strip, re.findall(r"\s*[{}]|[^;]+;?", line.partition("//")[0])):
            if text in ("{", "}"):
                parts.append("{ u64 executed = 0;" if text == "{" and depth == 0 else text)
                depth += 1 if text == "{" else -1
                continue
            try:
                parts.append(statement(text, number))
            except UnknownError as unknown:
                sys.exit(f"{path}:{number}: {unknown} is unknown")
        output.append(" ".join(parts))
    return "\n".join(output)


if __name__ == "__main__":
    print(translate(Path(sys.argv[1])))
