import { describe, expect, test } from 'vitest';
import { assemble } from '../../assembler/index.js';
import { constant } from '../../core/bits/concrete.js';
import { STACK } from '../../core/layout.js';
import { RAX, RCX } from '../../core/slots.js';
import { wholeFile } from '../../core/source.js';
import { needsTools } from '../support/needs.js';
import { attempt, codeOf, programOf, run } from './support.js';

async function resultOf(text, options, prepare) {
  const { ending, state } = run(await programOf(text, options), prepare);
  expect(['return', 'halt']).toContain(ending.kind);
  return Number(state.get(RAX).value);
}

function side(kind, text, options = {}) {
  return { body: { kind, source: wholeFile(text, 'test') }, at: { file: 'test', line: 1 }, ...options };
}

describe('what runs', () => {
  test.each([
    ['mov eax, DWORD PTR .LC0[rip]\nadd eax, [rip + .LC0]\n.LC0: .long 21', 42],
    ['mov eax, [rip+seven]\n.section .rodata\nseven: .long 7\n.text\ninc eax', 8],
    ['mov eax, 1   ; one, not two\ninc eax # now two\ninc eax // three', 3],
    ['inc eax; jmp done; inc eax; done: x: .long 0xc0ffc0ff', 1],
    ['inc eax; .long 0xc0ffc0ff', 1],
    ['inc eax; .byte 0xff, 0xc0; inc eax; db 0FFh, 0C0h', 4],
    ['inc eax; .p2align 6; inc eax', 2],
    ['a: db 1, 2\nb: db 3\nmov al, [a+2]', 3],
    ['call 1f; .ascii "A"; 1: pop rsi; mov al, [rsi]', 65],
    ['mov eax, 010', 10],
    ['call proc\nret\nproc: jmp ends\nends: inc eax\nret', 1],
    ['start: inc eax\nret\n.type helper, @function\nhelper: ret', 1],
    ['\x1b[32minc\x1b[0m eax', 1],
    ['f proc near\nvar_4 = dword ptr -4\nmov eax, 3\nmov [rsp+var_4], eax\nadd eax, [rsp-4]\nretn\nf endp', 6],
    ['mov\u00a0eax,\u00a0\u22121\u200b\nneg eax', 1],
    [
      '.data\nCount DD 5\ntable DW 2 DUP (7)\n.code\nf PROC\ninc count\nmovzx eax, table[2]\nadd eax, Count\nret\nf ENDP\nEND',
      13,
    ],
    [
      '.code\nbump MACRO r\nLOCAL l\nl: inc r\nENDM\nf PROC\nREPT 2\nbump eax\nENDM\nIF 1 EQ 2\nbump eax\nENDIF\nret',
      2,
    ],
    ['mulss xmm0, DWORD PTR __real@3f000000\nmov eax, DWORD PTR __real@3f000000', 0x3f000000],
    ['movq x@GOTPCREL(%rip), %rax; movl (%rax), %eax; ret; x: .long 9', 9],
    ['lea rdi, [rip+s]; call strlen@PLT; ret; s: .asciz "four"', 4],
    ['f PROC\nlea rcx, s\ncall strlen\nret 0\nf ENDP\ns DB "seven..", 0', 7],
    ['f(int):\nxorps xmm0, XMMWORD PTR .LC1[rip]\nmovd eax, xmm0\nret\n.LC0:\n.long 1\n.LC1:\n.long 6\n.zero 12', 6],
  ])('%s', async (text, result) => {
    expect(await resultOf(text)).toBe(result);
  });

  test.each([
    ['nop word ptr cs:[rax+rax]', '2e660f1f0400'],
    ['lock mov [rax], eax', 'f08900'],
    ['xchg eax, eax', '87c0'],
    ['fxch; fcom; fcomp', 'd9c9d8d1d8d9'],
    [
      'add eax, 127; add eax, 128; add eax, -128; add eax, -129; add eax, 0xffffff80',
      '83c07f058000000083c080057fffffff83c080',
    ],
    ['shl eax, 1; shl eax, 2; mov cl, [rax]; mov cl, [rax+127]; mov cl, [rax+128]', 'd1e0c1e0028a088a487f8a8880000000'],
  ])('%s is %s', async (text, bytes) => {
    expect(codeOf(await programOf(text))).toBe(bytes);
  });

  test("MSVC's listing with code bytes, a jump table, and labels that two procedures share", async () => {
    const text = `include listing.inc
      EXTRN __ImageBase:BYTE
      pdata SEGMENT
      $pdata$f DD imagerel $LN9
      pdata ENDS
      _TEXT SEGMENT
      x$ = 16
      first PROC
      $LN9:
        00000 c3 ret 0
      first ENDP
      x$ = 8
      ?pick@ns@@YAHH@Z PROC ; pick, COMDAT
      ; 3 : switch (x) {
        00000 89 4c 24 08 mov DWORD PTR x$[rsp], ecx
        00004 48 8d 15 00 00
      00 00 lea rdx, OFFSET FLAT:__ImageBase
        0000b 8b 8c 8a 00 00
      00 00 00 mov ecx, DWORD PTR $LN8@pick[rdx+rcx*4]
        00012 48 03 ca add rcx, rdx
        00015 ff e1 jmp rcx
      $LN9:
        00017 8b 44 24 08 mov eax, DWORD PTR [rsp+8]
      $LN4@pick:
        0001b c3 ret 0
        0001c 0f 1f 00 npad 3
      $LN8@pick:
        00020 00 00 00 00 DD $LN4@pick
        00024 00 00 00 00 DD $LN9
      ?pick@ns@@YAHH@Z ENDP
      _TEXT ENDS
      END`;
    expect(await resultOf(text, { entry: 'pick' }, (state) => state.set(RCX, constant(64, 1)))).toBe(1);
  });

  test("MSVC's 32-bit pane, with demangled names", async () => {
    const text = `int * table DD 01H
      DD 02H
      _x$ = 8 ; size = 4
      int ns::f(int,char const *) PROC ; ns::f, COMDAT
      mov eax, DWORD PTR _x$[esp-4]
      mov eax, DWORD PTR int * table[eax*4]
      jmp int g<int>(int) ; g<int>
      int g<int>(int) PROC
      add eax, 0aH
      ret 0`;
    expect(await resultOf(text, {}, (state) => state.memory.write(STACK[32].pointer + 4n, constant(32, 1)))).toBe(12);
  });
});

describe('names', () => {
  const text = '_ZN2ns3oneEi:\nmov eax, 1\nret\ntwo(int, char):\nmov eax, 2\nret\n"two(long)":\nmov eax, 3\nret';

  test.each([
    [undefined, 1],
    ['one', 1],
    ['ns::one', 1],
    ['two(int,char)', 2],
    ['two(long)', 3],
  ])('entry %s', async (entry, result) => {
    expect(await resultOf(text, { entry })).toBe(result);
  });

  test('an entry that is missing or overloaded lists the choices', async () => {
    for (const entry of ['three', 'two'])
      expect((await attempt(text, { entry })).diagnostics[0].hint).toContain('two(long)');
  });

  test('the default entry is not a part that the compiler split off', async () => {
    expect(await resultOf('f.part.0:\nmov eax, 1\nret\nf:\nmov eax, 2\nret')).toBe(2);
  });

  test('undefined names are externals, and a call ends up at its stand-in', async () => {
    const program = await programOf('call std::vector<int>::at(unsigned long)@PLT\nmov eax, DWORD PTR counter[rip]');
    expect([...program.externals.values()].sort()).toEqual(['counter', 'std::vector<int>::at(unsigned long)']);
    expect(program.externals.get(run(program).ending.address)).toContain('::at');
  });

  test('different undefined variables have different addresses in different sides', async () => {
    const sides = await assemble(['a', 'b', 'a'].map((name) => side('asm', `lea rax, [rip+${name}]`)));
    const [a, b, again] = sides.map(({ value }) => run(value).state.get(RAX).value);
    expect([a === b, a === again]).toEqual([false, true]);
  });

  test.runIf(needsTools('gcc'))("a listing's variable is the C side's global of that name", async () => {
    const [listed, compiled, declared] = await assemble([
      side('asm', 'mov eax, [rip+total]\nret\nother: .long 1\ntotal: .long 5'),
      side('c', 'int total = 5; int f(void) { return total; }'),
      side('asm', 'mov eax, [rip+total]'),
    ]);
    expect(compiled.value.globals).toHaveLength(1);
    expect(listed.value.globals).toEqual(compiled.value.globals);
    expect(declared.value.globals).toEqual([{ ...compiled.value.globals[0], declaredOnly: true }]);
    expect(run(listed.value).state.get(RAX).value).toBe(5n);
  });
});

describe('diagnostics', () => {
  test.each([
    ['mvo eax, 1', 'unknown-instruction', 'mov'],
    ['mov ax, 70000', 'immediate-too-wide'],
    ['mov eax, 0x1ffffffff', 'immediate-too-wide'],
    ['add rax, 0xffffffff', 'immediate-too-wide'],
    ['shl eax, 256', 'immediate-too-wide'],
    ['lea rax, [rax+0x1ffffffff]', 'displacement-too-wide'],
    ['mov eax, [rax+0x80000000]', 'displacement-too-wide'],
    ['add eax, 1e', 'bad-number', '0x1e'],
    ['mov eax, FFh', 'undefined-symbol', '0FFh'],
    ['mov eax, exb', 'undefined-symbol', 'ebx'],
    ['mov eax, [rdi+rxc*4]', 'undefined-symbol', 'rcx'],
    ['movl $1, eax', 'undefined-symbol', '%eax'],
    ['movl %exa, %ebx', 'unknown-register', 'eax'],
    ['andl $MASK, %eax', 'undefined-symbol', '.extern'],
    ['movl %rax, %rbx', 'bad-operands'],
    ['mov ah, sil', 'bad-operands'],
    ['mov eax, bx', 'bad-operands'],
    ['mov eax, ebx+1', 'bad-operands'],
    ['mov eax, [rax+rbx*3]', 'bad-address'],
    ['mov eax, [rax-rbx]', 'bad-address'],
    ['mov eax, [rax+ebx]', 'bad-address'],
    ['mov eax, ebx ecx', 'syntax'],
    ['inc [rax]', 'ambiguous-size'],
    ['mov $1, (%rax)', 'ambiguous-size'],
    ['movzx eax, [rax]', 'ambiguous-size'],
    ['fld [rax]', 'ambiguous-size'],
    ['cvtsi2sd xmm0, [rax]', 'ambiguous-size'],
    ['x: mov eax, x', 'ambiguous-label'],
    ['push eax', 'wrong-mode', 'mode: 32'],
    ['.code16', 'wrong-mode'],
    ['jmp 1f', 'undefined-symbol'],
    ['x: x: nop', 'duplicate-label'],
    ['loop x\n.fill 200, 1, 0x90\nx:', 'out-of-reach'],
    ['.byte 256', 'value-too-wide'],
    ['.byte 0x48, 0xb8\nnop', 'incomplete-instruction'],
    ['.ascii "text"\nnop', 'data-in-code'],
    ['lock; xadd [rdi], eax\nnop', 'bad-prefix'],
    ['data16 mov eax, 1', 'bad-prefix'],
    ['.incbin "a"', 'file-directive'],
    ['%include "a"', 'file-directive'],
    ['#if 0\nud2\n#endif', 'unsupported-directive'],
    ['f PROC USES rbx', 'unsupported-directive'],
    ['.rept 2\nnop', 'syntax'],
    ['.fill 100000000', 'program-too-large'],
    ['db 5000 dup (5000 dup (0))', 'program-too-large'],
    ['.rept 100000000\n.endr', 'program-too-large'],
    [`mov eax, ${'('.repeat(200)}1${')'.repeat(200)}`, 'too-deep'],
    ['mov eax, 1 << 4000 << 4000', 'number-too-wide'],
    ['mov eax, a\na = b\nb = a', 'circular-symbol'],
  ])('%s', async (text, code, hint = '') => {
    const { value, diagnostics } = await attempt(`nop\n${text}`);
    expect(value).toBeUndefined();
    expect(diagnostics[0]).toMatchObject({ severity: 'error', code, at: { file: 'test.s', line: 2 } });
    expect(diagnostics[0].hint ?? '').toContain(hint);
  });

  test.each([
    ['.macro m\nm\n.endm\nm', 'too-deep'],
    ['.rept 9999\n.rept 9999\nnop\n.endr\n.endr', 'program-too-large'],
    ['.code\nnop\nEND\nnop', 'syntax'],
    ['nop\n.section .note.GNU-stack\nnop', 'syntax'],
    ['movl $LIMIT, %eax', 'undefined-symbol'],
    ['# nothing\n', 'no-code'],
  ])('%s', async (text, code) => {
    expect((await attempt(text)).diagnostics.map((each) => each.code)).toEqual([code]);
  });

  test('a comment that is an instruction gets a warning, and does not run', async () => {
    const { value, diagnostics } = await attempt('nop ; add one\ninc eax; inc ebx\nnop ; call it');
    expect(diagnostics).toMatchObject([{ severity: 'warning', code: 'instruction-in-comment', at: { line: 2 } }]);
    expect(codeOf(value)).toBe('90ffc090');
  });

  test('the text sets the mode, unless it conflicts with the one given', async () => {
    expect((await programOf('bits 32\npush eax')).mode).toBe(32);
    expect((await attempt('bits 32\nnop', { mode: 64 })).diagnostics[0].code).toBe('wrong-mode');
    expect(await attempt('mov eax, [esp+4]')).toMatchObject({
      value: { mode: 64 },
      diagnostics: [{ code: 'narrow-stack' }],
    });
  });

  test('code cannot be loaded over the stack', async () => {
    expect((await attempt('nop', { origin: STACK[64].pointer })).diagnostics[0].code).toBe('bad-origin');
  });
});

describe('bytes', () => {
  test.each(['31c0ffc0', '31 C0\nFF C0', '0x31, 0xc0, 0xff, 0xc0', '"\\x31\\xc0\\xff\\xc0"', '0x31c0 ffc0 # two'])(
    '%s',
    async (text) => {
      const [{ value }] = await assemble([side('bytes', text)]);
      expect(codeOf(value)).toBe('31c0ffc0');
      expect(value.lines.map((line) => line.text)).toEqual(['xor eax, eax', 'inc eax']);
    },
  );

  test.each([
    ['90\n909', 'bad-bytes'],
    ['90\nnop', 'bad-bytes'],
    ['90\nb8 01 00 00', 'incomplete-instruction'],
    ['90\n66', 'incomplete-instruction'],
  ])('%s', async (text, code) => {
    const [{ diagnostics }] = await assemble([side('bytes', text)]);
    expect(diagnostics).toMatchObject([{ code, at: { line: 2 } }]);
  });
});
