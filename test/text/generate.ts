// Makes source for the GNU assembler and for NASM, dwelling on the corners in which an imitation goes wrong.

const EDGES = ['0', '1', '2', '3', '7', '31', '63', '64', '255', '0x7fffffff', '0x80000000', '0xffffffff'];
const WIDE = ['0x7fffffffffffffff', '0x8000000000000000', '0xffffffffffffffff', '18446744073709551614'];
const FLOATS = ['1.5', '-0.0', '0.1', '16777217.0', '16777219.0', '1e-45', '1.0e10', '9007199254740993.0', '0x1p4'];
const COMMON_OPERATORS = '+ - * / % << >> & | ^ == != < <= > >= && ||'.split(' ');

function expression(random, { atoms, operators }, depth = 2) {
  if (depth === 0 || random.below(4) === 0) return random.pick(random.pick([EDGES, EDGES, WIDE, atoms]));
  const inner = () => expression(random, { atoms, operators }, depth - 1);
  const kind = random.below(6);
  if (kind === 0) return `${random.pick(['-', '~', '!'])}(${inner()})`;
  const text = [inner(), random.pick(operators), inner()].join(' ');
  return kind < 3 ? `(${text})` : text;
}

function list(random, items, separators) {
  const chosen = Array.from({ length: random.below(4) }, () => random.pick(items));
  return chosen.reduce((text, item, index) => text + (index ? random.pick(separators) : '') + item, '');
}

export function gnuSource(random) {
  const atoms = ['010', '0777', '0b101', "'a'", "'\\n'", "'\\0'", 'n', '0X1F', '09', '0x1_0_0_0'];
  const value = (depth) => expression(random, { atoms, operators: COMMON_OPERATORS }, depth);
  const words = ['1', '2', 'n', '"3"', '4+1', '5 + 1', '6 -1', '(7)', '( 8 )', 'b=9', '', '-2', '1<<2'];
  const given = () => list(random, words, [',', ', ', ' ', ' , ']);
  const condition = () =>
    random.pick([`.if ${value(1)}`, `.if${random.pick(['eq', 'ne', 'gt', 'lt', 'ge', 'le'])} ${value(1)}`]);
  const test = () => random.pick(['.ifdef n', '.ifndef q', '.ifc a,a', '.ifc a, A', '.ifnc 1 ,1', '.ifb', '.ifnb x']);
  const pieces = [
    () => `.quad ${value(3)}`,
    () => `.quad ${value(2)}, ${value(1)}`,
    () => `.${random.pick(['byte', 'short', 'long', 'octa'])} ${value(1)}`,
    () => `.${random.pick(['float', 'double', 'tfloat'])} ${random.pick([...FLOATS, 'inf', '-inf', 'nan', '3'])}`,
    () =>
      `.ascii "${list(random, ['a', '\\n', '\\101', '\\x41', '\\a', '\\e', '\\18', '\\0', ';', '#', '\\"'], [''])}"`,
    () => `.fill ${random.below(3)}, ${random.below(9)}, ${value(0)}`,
    () => `.byte 1\n.${random.pick(['balign 8', 'p2align 3,7', 'align 4,,2', 'skip 3, 9'])}`,
    () => `.set n, ${value(1)}\n.quad n`,
    () => `.quad later\nlater = ${value(1)}\n.quad later\nlater = 5`,
    () => `${random.pick([condition, test])()}\n.byte 1\n.elseif ${value(1)}\n.byte 2\n.else\n.byte 3\n.endif`,
    () => `.irp v, ${given()}\n.quad \\v+0\n.endr`,
    () => `.irpc v, ${random.pick(['12', '"12"', '1 2', '', '""', '"1 2"'])}\n.byte 1\\v\n.endr`,
    () => `.macro m a${random.pick([', b=4', ' b', ', b:vararg'])}\n.quad \\a+0, \\b+0, \\@\n.endm\nM ${given()}\nm 1`,
    () => `.macro m n\n.quad ${random.pick(['6&n', '\\n\\()1', '\\n&3'])}\n.endm\nm 5`,
    () => `.rept ${random.below(3)}\nn = n + 1\n.long n\n.endr`,
  ];
  const instructions = [
    () => `movq $${value(1)}, %rax`,
    () => `addl $${value(0)}, ${value(0)}(%rdi)`,
    () => `${random.pick(['data16', 'fs', 'addr32'])} ${random.pick(['fstenv', 'fsave', 'fnstenv', 'fstcw'])} (%rax)`,
  ];
  const isCode = random.below(6) === 0;
  return `n = 3\n${isCode ? random.pick(instructions)() : `retq\n.data\n${random.pick(pieces)()}\n.byte 0`}`;
}

export function nasmSource(random) {
  const atoms = ['010', '17q', '0FFh', '101b', "'ab'", 'N', 'D', 'A', '$10', '1_000', '0d12'];
  const value = (depth) => expression(random, { atoms, operators: [...COMMON_OPERATORS, '//', '%%'] }, depth);
  const words = ['1', 'N', 'D', '{2, 3}', '(4)', '5 + 1', "'x,y'", '-2'];
  const given = () => list(random, words, [',', ', ']);
  const tests = [
    'def N',
    'def D',
    'ndef d',
    'idn a,A',
    'idni a,A',
    'idn 1 + 2,1+2',
    'nidn D,1+2',
    'def __NASM_MAJOR__',
  ];
  const floats = [...FLOATS, '__?Infinity?__', '-__Infinity__', '__?QNaN?__', '__?SNaN?__', '1e5'];
  const pieces = [
    () => `dq ${value(3)}`,
    () => `dq ${value(2)}, ${value(1)},`,
    () => `d${random.pick(['b', 'w', 'd'])} ${value(1)}`,
    () => `d${random.pick(['w', 'd', 'q', 't'])} ${random.pick(floats)}`,
    () => `dw ${random.pick(["'abc'", '"a\\n"', '`a\\n\\x41\\e`', "'a' + 1", 'undefined', '10 %+ 2'])}`,
    () => `s: db 1\n${random.pick(['align 4', 'align 8, db 7', 'times 3 db $ - s', 'times 4-($-s) dw 2'])}`,
    () => `s: db 1, 2\nsize${random.pick([':', ''])} equ $ - s\ndb size`,
    () => `db 1 ; note \\\ndb 2`,
    () => `%assign A ${value(1)}\ndq A, 2 * A`,
    () => `%${random.pick(['', 'x'])}define L D\n%define D 9\ndq L * 2`,
    () => `%if${random.pick([` ${value(2)}`, random.pick(tests)])}\ndb 1\n%elif ${value(1)}\ndb 2\n%else\ndb 3\n%endif`,
    () => `%macro m ${random.below(3)}\ndq %0, %1\ndb '%1'\n%endmacro\nm ${given()}`,
    () =>
      `%${random.pick(['', 'i'])}macro Foo 0\ndb 1\n%endmacro\n%macro ${random.pick(['foo', 'bar'])} 0\ndb 2\n%endmacro\nFoo`,
    () => `%macro outer 1\n%macro inner 1\ndq %1\n%endmacro\ninner 4\ndq %1\n%endmacro\nouter ${random.pick(words)}`,
    () => `%rep ${random.below(3)}\n%assign A A + 1\ndd A\n%endrep`,
  ];
  const instructions = [
    () => `mov ${random.pick(['rax', 'r9', 'ecx'])}, ${value(1)}`,
    () => `lea rax, [${random.pick(['abs ', 'rdi + ', ''])}${random.pick(['-40', value(0)])}]`,
    () => `${random.pick(['o16', 'o32', 'fs'])} ${random.pick(['fstenv', 'fsave', 'fnstenv', 'frstor'])} [rax]`,
    () => `${random.pick(['vpaddd', 'vsubps', 'vsqrtps', 'vpslld'])} xmm3, ${random.pick(['xmm4', '[rax]', '3'])}`,
  ];
  const isCode = random.below(6) === 0;
  const body = isCode ? random.pick(instructions)() : `ret\nsection .data\n${random.pick(pieces)()}\ndb 0`;
  return `N equ 3\n%define D 1+2\n%assign A 4\n${body}`;
}
