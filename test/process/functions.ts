// Small functions `long f(unsigned long x, unsigned long y, long *p)`, each written in two ways that mean the same.

/** Large ones fold into an address, and some look like addresses themselves. */
const OFFSETS = [0, 5, 4000000, 100000000, 0x6a400000, 1799356416, 0x400000];

/** Each adds something to r8. `@` makes a label its own, and what follows `|` is data. */
const PIECES = [
  function table(random, k) {
    const data = `.section .rodata; t@: .byte ${[1, 2, 3, 4].map(() => random.below(4))}`;
    return [
      `mov rax, rdi; sub rax, ${k}; cmp rax, 3; ja s@; lea rcx, [rip+t@]; movzx eax, byte ptr [rcx+rax]; add r8, rax; s@: | ${data}`,
      `lea rax, [rdi-${k}]; cmp rax, 3; ja s@; lea rcx, [rip+t@]; add rcx, rdi; movzx eax, byte ptr [rcx-${k}]; add r8, rax; s@: | ${data}`,
    ];
  },
  function absoluteTable(random) {
    const [a, b] = [random.below(3), random.below(3)];
    return [
      `mov eax, ${a}; mov ecx, ${b}; test esi, 1; cmovne eax, ecx; add r8, rax`,
      `mov eax, esi; and eax, 1; mov eax, [t@+rax*4]; add r8, rax | .section .rodata; t@: .long ${a}, ${b}, ${b}, ${a}`,
    ];
  },
  function frame(_, k) {
    const guarded = (body) => `lea rax, [rdi-${k}]; cmp rax, 1; ja s@; ${body}; s@:`;
    return [
      guarded('mov ecx, 7; test eax, eax; cmove rcx, rsi; add r8, rcx'),
      guarded(
        `sub rsp, 24; mov qword ptr [rsp], 7; mov qword ptr [rsp+8], 7; lea rcx, [rsp+rdi*8]; mov rax, ${8 * k}; sub rcx, rax; mov [rcx], rsi; add r8, [rsp]; add rsp, 24`,
      ),
    ];
  },
  function alignedFrame(random) {
    const spill = 'movq xmm0, rsi; movaps [rsp], xmm0; add r8, [rsp]';
    const wide = 'vmovq xmm0, rsi; vmovaps [rsp], ymm0; add r8, [rsp]';
    const realigned = (body, n) => `mov r9, rsp; sub rsp, 64; and rsp, -${n}; ${body}; mov rsp, r9`;
    return [
      'add r8, rsi',
      random.pick([`lea rsp, [rsp-40]; ${spill}; add rsp, 40`, realigned(spill, 16), realigned(wide, 32)]),
    ];
  },
  function lowBitsOfAnAddress(random) {
    const stack = 'lea rax, [rsp+8]; and eax, 15; add r8, rax';
    return ['nop', random.pick([stack, 'lea rax, [rip+t@]; and eax, 7; add r8, rax | .data; .balign 8; t@: .quad 1'])];
  },
  function distance() {
    const data = '.section .rodata; t@: .zero 8; u@: .zero 8';
    return ['add r8, 8', `lea rax, [rip+u@]; lea rcx, [rip+t@]; sub rax, rcx; add r8, rax | ${data}`];
  },
  function storeBack() {
    return ['add r8, 3', 'mov eax, [rip+t@]; mov [rip+t@], eax; add r8, rax | .data; t@: .long 3'];
  },
  function nearTheReturnAddress() {
    return ['nop', 'mov byte ptr [rsp-1], 0; mov rax, [rsp]; mov [rsp-16], rax; mov rcx, [rsp-16]; mov [rsp], rcx'];
  },
  function throughThePointer() {
    const store = 'mov eax, edi; and eax, 3; mov rcx, [rdx+8]; mov [rdx+rax*8], rsi';
    return [`${store}; add r8, [rdx+8]`, `${store}; cmp eax, 1; cmove rcx, rsi; add r8, rcx`];
  },
  function laundered() {
    const trip = 'lea rax, [rsp-8]; xor rax, rdi; xor rax, rdi; mov [rax], rsi; add r8, [rsp-8]';
    return ['add r8, rsi', `mov qword ptr [rsp-8], 0; ${trip}`];
  },
  function jumpTable(_, k) {
    const cases = 'a@: add r8, 2; b@: add r8, 1; s@:';
    return [
      `lea rax, [rdi-${k}]; cmp rax, 1; ja s@; je b@; ${cases}`,
      `lea rax, [rdi-${k}]; cmp rax, 1; ja s@; jmp qword ptr [t@+rax*8]; ${cases} | .section .rodata; t@: .quad a@, b@, b@`,
    ];
  },
];

function assembly(pieces) {
  const parts = pieces.map((piece, i) => piece.replaceAll('@', i).split('|'));
  const lines = [
    '.intel_syntax noprefix; .text; .globl f; f: xor r8d, r8d',
    ...parts.map(([code]) => code),
    'mov rax, r8; ret',
  ];
  return [...lines, ...parts.map(([, data]) => data ?? '')]
    .join(';')
    .split(';')
    .map((line) => line.trim())
    .filter(Boolean)
    .join('\n');
}

export function assemblyPair(random) {
  const offset = random.pick(OFFSETS);
  const pieces = Array.from({ length: 1 + random.below(2) }, () => random.pick(PIECES)(random, offset));
  return { offset, sides: [0, 1].map((side) => ({ asm: assembly(pieces.map((each) => each[side])) })) };
}

export function compiledPair(random) {
  const k = random.pick(OFFSETS);
  const values = () => [1, 2, 3, 4].map(() => random.below(4));
  const body = random.pick([
    `static const char t[4] = {${values()}}; x -= ${k}; return x < 4 ? t[x] : 0;`,
    `long a[4] = {${values()}}; x -= ${k}; if (x < 4) a[x] = y; return a[y & 3];`,
    `static const char *const s[2] = {"ab", "cd"}; x -= ${k}; return x < 2 ? s[y & 1][x] : 0;`,
    `long v = 1, *q = x == ${k} ? &v : p + 2; *q = y; return v + p[y & 3];`,
    `switch (x - ${k}) { case 0: return y; case 1: return y + 2; case 2: return p[1]; case 3: return 3; case 4: return y >> 1; } return 0;`,
    `_Alignas(32) volatile long a[2]; a[y & 1] = x; return a[y & 1] + ((unsigned long)a & 31);`,
  ]);
  const c = `long f(unsigned long x, unsigned long y, long *p) { ${body} }`;
  return {
    offset: k,
    sides: [
      { c, cflags: '-O0' },
      { c, cflags: random.pick(['-O1', '-O2', '-Os']) },
    ],
  };
}

const SWAPS = { ja: 'jae', je: 'jne', cmove: 'cmovne', '.data': '.section .rodata', rsi: 'rdi', '<': '<=', y: 'x' };

/** One number or word is changed. The frame around the pieces is left alone. */
export function mutate(side, random) {
  const key = side.asm ? 'asm' : 'c';
  const text = side[key];
  const from = text.indexOf(side.asm ? 'r8d\n' : '{');
  const sites = [...text.matchAll(/(?<![\w*])\d+\b|\.data|\b(ja|je|cmove|rsi|y)\b|<(?= )/g)].filter(
    ({ index }) => index > from,
  );
  const { 0: word, index } = random.pick(sites);
  const number = Number(word);
  const other =
    SWAPS[word] ??
    random.pick([number + 1, Math.abs(number - 1), 2 * number, 2 * number + 1, number >> 1, number + 16]);
  return { ...side, [key]: text.slice(0, index) + other + text.slice(index + word.length) };
}
