// Source as projects keep it, which goes to the installed assemblers.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest';
import { assemble } from '../../assembler/index.js';
import { RAX } from '../../core/slots.js';
import { wholeFile } from '../../core/source.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { run } from './support.js';

const root = mkdtempSync(join(tmpdir(), 'asmspec-'));
const at = { file: join(root, 'project', 'test.yaml'), line: 1 };
afterAll(() => rmSync(root, { recursive: true }));
afterEach(() => vi.unstubAllEnvs());

function write(name, text) {
  const path = join(root, 'project', name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

function files(texts, keys = {}) {
  const [path, ...others] = Object.entries(texts).map(([name, text]) => write(name, text));
  return { body: { kind: 'file', path, others }, at, ...keys };
}

function inline(text, keys = {}) {
  return { body: { kind: 'asm', source: wholeFile(text, at.file) }, at, ...keys };
}

async function built(side) {
  return (await assemble([side]))[0];
}

async function resultOf(side) {
  const { value, diagnostics } = await built(side);
  expect(diagnostics).toEqual([]);
  const { ending, state } = run(value);
  expect(['return', 'halt']).toContain(ending.kind);
  return Number(state.get(RAX).value);
}

write('include/k.h', '#define LOAD(n) movl $n, %eax\n');
write('include/k.inc', '%define twice(n) (2 * n)\n%macro load 1-2 eax\nmov %2, %1\n%endmacro\n');

describe.runIf(needsNativeHost() && needsTools('as', 'nasm', 'gcc', 'clang'))('installed assemblers', () => {
  test.each([
    ['cpp', files({ 'a.S': '#include "k.h"\nLOAD(N)\nret' }, { asflags: '-I include -DN=7' }), 7],
    ['clang', files({ 'b.S': '#include "k.h"\nLOAD(8)\nret' }, { asflags: '-Iinclude', assembler: 'clang' }), 8],
    ['nasm', files({ 'c.asm': 'load twice(N)\nret' }, { asflags: '-f elf64 -Iinclude -P k.inc -DN=3' }), 6],
    ['odd spaces and colours', inline('%define f(x) x\n\x1b[1mmov\x1b[0m\u00a0eax, f(5)'), 5],
    ['a symbol', inline('movl $N, %eax', { asflags: '--defsym N=9' }), 9],
    ['flags that a snippet does not use', inline('inc eax; inc eax', { asflags: '-DN=1' }), 2],
    ['one line for nasm', inline('inc eax; inc eax', { assembler: 'nasm' }), 2],
    ['a structure', inline('struc p\n.x: resd 1\n.y: resd 1\nendstruc\nmov eax, p.y'), 4],
    ['a semicolon after .intel_syntax', inline('.intel_syntax noprefix\ninc eax; inc eax'), 2],
    ['a comment with no .intel_syntax', inline('.rept 2\ninc eax ; inc eax\n.endr'), 2],
    ['data after a snippet', inline('%rep 2\nadd eax, [rel x]\n%endrep\nx: dd 0xc0ffc0ff'), 0x81ff81fe],
    ['32-bit code', files({ 'd.asm': 'bits 32\npush dword [x]\npop eax\nret\nsection .data\nx: dd 5' }), 5],
    [
      'a jump table and a helper',
      files({
        'e.s': `leaq t(%rip), %rdx\nmovslq 4(%rdx), %rax\naddq %rdx, %rax\njmp *%rax
          1: movq s@GOTPCREL(%rip), %rdi\njmp strlen@PLT\n.section .rodata\nt: .long 0, 1b-t\ns: .asciz "abc"`,
      }),
      3,
    ],
    [
      'several files, with local names of their own',
      files(
        {
          'f.s': '.globl f\nf: call g\naddl x(%rip), %eax\nret\n.data\nx: .long 1',
          'g.asm': 'global g\ng: mov eax, [rel x]\nret\nsection .data\nx: dd 10',
        },
        { entry: 'f' },
      ),
      11,
    ],
  ])('%s', async (_, side, result) => {
    expect(await resultOf(side)).toBe(result);
  });

  test.each([
    ['h.asm', '%include "include/k.inc"\n\nload 1\ninc eax ; up\nret', 'inc eax'],
    ['h.S', '#include "include/k.h"\n\nLOAD(1)\nincl %eax /* up */\nret', 'incl %eax'],
  ])('the instructions of %s keep their lines', async (name, text, written) => {
    const { lines } = (await built(files({ [name]: text }))).value;
    expect(lines.map((line) => [basename(line.at.file), line.at.line])).toEqual([3, 4, 5].map((line) => [name, line]));
    expect(lines[1].text).toBe(written);
  });

  test.each([
    [{ 'i.asm': '%include "include/k.inc"\nload nowhere' }, 'assembler-error'],
    [{ 'j.S': '#define A 1\nmvo $A, %eax' }, 'assembler-error'],
    [{ 'k.S': 'nop\n#include "absent.h"' }, 'assembler-error'],
    [{ 'l.s': '.altmacro\nmovl $1, eax' }, 'undefined-symbol'],
    [{ 'p.s': '.altmacro\n.byte absent' }, 'undefined-symbol'],
    [{ 'm.s': 'incl %eax\n.incbin "m.s"' }, 'data-in-code'],
  ])('%j has an error at its line', async (texts, code) => {
    expect((await built(files(texts))).diagnostics[0]).toMatchObject({ severity: 'error', code, at: { line: 2 } });
  });

  test.each(['-o x', '@list', '-l x', '-MD x', '-f win64', '-Wa,-a=x'])('asflags may not hold %s', async (asflags) => {
    expect((await built(files({ 'n.asm': 'ret' }, { asflags }))).diagnostics).toMatchObject([{ code: 'bad-asflags' }]);
  });

  test('no text from outside the project reaches a report', async () => {
    const outside = write('../marker.inc', 'marker_word\n');
    const sides = [`%include "${outside}"\nnop`, `nop\n.include "${outside}"`, `nop\n#include "${outside}"`].map(
      (text) => inline(text),
    );
    for (const side of [...sides, { body: { kind: 'file', path: outside }, at }]) {
      const { value, diagnostics } = await built(side);
      expect(value).toBeUndefined();
      expect(JSON.stringify(diagnostics)).not.toContain('marker_word');
    }
  });
});

describe('with no assembler installed', () => {
  test('simple macros still work, and anything else says what to install', async () => {
    vi.stubEnv('PATH', root);
    expect(await resultOf(inline('%rep 3\ninc eax\n%endrep'))).toBe(3);
    expect(await resultOf(files({ 'o.s': '.rept 2\nincl %eax\n.endr' }))).toBe(2);
    const { diagnostics } = await built(inline('%define f(x) x\nmov eax, f(1)'));
    expect(diagnostics[0]).toMatchObject({ code: 'missing-assembler', hint: expect.stringContaining('nasm') });
  });
});

describe('the entry', () => {
  const functions = 'helper:\nmov eax, 1\nret\nmain:\nmov eax, 2\nret\nother:\nmov eax, 3\nret';

  test.each([
    ['main, before a local helper', functions, {}, 2],
    ["the signature's name", functions, { signatureName: 'other' }, 3],
    ['the only global', `global other\n${functions.replace('main', 'more')}`, {}, 3],
    ['a global that stands first', `global helper, main\n${functions}`, {}, 1],
    ['code with no label', `mov eax, 4\nret\n${functions}`, { signatureName: 'other' }, 4],
  ])('is %s', async (_, text, keys, result) => {
    expect(await resultOf(inline(text, keys))).toBe(result);
  });
});
