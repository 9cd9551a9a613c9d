// Prototypes and conventions that no compiler can be asked about.
import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { Random } from '../../core/random.js';
import { parseSignature } from '../../dsl/signature.js';
import { at, make, write } from '../compile/support.js';
import { needsTools } from '../support/needs.js';
import { outcomeOf, runOne } from '../support/spec.js';

const WIDTHS = { char: 8, 'unsigned short': 16, int: 32, unsigned: 32, 'long long': 64, _Bool: 1 };
const typeOf = (struct, mode = 64, windows = false) =>
  parseSignature({ text: `${struct}; void f(struct s a)`, at }, mode, { windows }).parameters[0].type;

describe('bit-fields in a signature', () => {
  test.runIf(needsTools('clang')).each([
    ['x86_64-linux', 64, false],
    ['i686-linux', 32, false],
    ['x86_64-windows-msvc', 64, true],
    ['i686-windows-msvc', 32, true],
  ])('lie where clang puts them for %s', (target, mode, windows) => {
    const random = new Random(1);
    const field = (_, i) => {
      const [type, width] = random.pick(Object.entries(WIDTHS));
      const bits = 1 + random.below(width);
      const declarator =
        i === 0 ? `m0 : ${bits}` : random.pick([`m${i}`, `m${i} : ${bits}`, `m${i} : 1`, `: ${bits}`, ': 0']);
      return `${type} ${declarator}`;
    };
    // The last member keeps each out of registers, where compilers differ over fields without a name.
    const structs = Array.from({ length: 150 }, () => [
      ...Array.from({ length: 1 + random.below(6) }, field),
      'char m[17]',
    ]);
    const source = structs.map(
      (fields, i) => `struct s${i} { ${fields.join('; ')}; }; int n${i} = sizeof(struct s${i});`,
    );
    const flags = [`--target=${target}`, '-fsyntax-only', '-Xclang', '-fdump-record-layouts-simple', '-xc', '-'];
    const dump = execFileSync('clang', flags, { input: source.join('\n'), encoding: 'utf8' });
    const layouts = [
      ...dump.matchAll(/Type: struct s\d+.*?\sSize:(\d+).*?Alignment:(\d+).*?FieldOffsets: \[(.*?)\]/gs),
    ];
    expect(layouts).toHaveLength(structs.length);
    for (const [i, [, size, aligned, offsets]] of layouts.entries()) {
      const { width, alignment, members } = typeOf(`struct s { ${structs[i].join('; ')}; }`, mode, windows);
      const named = offsets.split(', ').filter((_, n) => / m/.test(structs[i][n]));
      const ours = [width, 8 * alignment, ...members.slice(0, named.length).map(({ offset }) => offset)];
      expect(ours, source[i]).toEqual([size, aligned, ...named].map(Number));
    }
  });

  test.runIf(needsTools('gcc')).each(['-m64', '-m32'])('are passed and returned as gcc %s has them', async (flag) => {
    const struct = 'struct s { int a : 5, : 2, b : 9; _Bool c : 1; unsigned long long d : 40; float x; }';
    const body = '{ v.a = v.b; v.d += v.c; return v; }';
    const file = make(`gcc -O2 -c ${flag}`, write('fields.c', `${struct}; struct s f(struct s v) ${body}`));
    const claim = { file, signature: `${struct}; struct s f(struct s v)`, assume: 'abs(v.b) < 16' };
    const ensure = ['return.a == v.b', 'return.d == (v.d + v.c) % (1 << 40)', 'bits(return.x) == bits(v.x)'];
    expect(await outcomeOf({ ...claim, ensure })).toBe('passed');
    expect((await runOne({ ...claim, ensure, assume: 'abs(v.b) <= 16' })).verdict).toBe('refuted');
  });

  test.each([
    ['int a : 33', 'cannot be "33" bits wide'],
    ['int a : 0', 'cannot be "0" bits wide'],
    ['float a : 3', 'cannot be of type float'],
    ['enum e a : 3', 'cannot be of type enum e'],
    ['float x; int : 8', 'compilers may pass struct s differently'],
    ['int : 8', 'struct s is empty'],
  ])('are refused as in %s', (fields, message) => {
    expect(() => typeOf(`struct s { ${fields}; }`)).toThrow(message);
  });
});

describe.runIf(needsTools('gcc'))("a 32-bit object with gcc's debug information", () => {
  const source = `struct pair { int x, y; };
    __attribute__((stdcall, noinline)) int minus(int a, int b) { return a - b; }
    __attribute__((stdcall)) int onward(int a, int b) { return minus(a, b); }
    __attribute__((stdcall, regparm(1))) int mixed(int a, int b) { return a - b; }
    struct pair plain(int a, int b) { return (struct pair){a - b, 0}; }
    __attribute__((fastcall)) int quick(int a, int b, int c) { return a - b; }`;
  const built = (level) => make(`gcc -m32 -g -c -fno-pic ${level}`, write('conventions.c', source));

  test('is stdcall where its ret says so', async () => {
    const contract = { file: built('-O2'), buffers: {} };
    for (const entry of ['minus', 'onward', 'mixed'])
      expect(await outcomeOf({ ...contract, entry, ensure: 'return == i32(a - b)' })).toBe('passed');
    expect(await outcomeOf({ ...contract, entry: 'plain', ensure: 'return.x == i32(a - b)' })).toBe('passed');
    expect((await runOne({ ...contract, entry: 'minus', signature: 'int f(int, int)', abi: 'cdecl' })).verdict).toBe(
      'refuted',
    );
  });

  test('needs abi where its ret fits no convention that shows', async () => {
    const claim = { file: built('-O0'), entry: 'quick', ensure: 'return == i32(a - b)' };
    expect(await outcomeOf(claim)).toContain('removes 4 bytes of arguments, as neither cdecl nor stdcall would');
    expect(await outcomeOf({ ...claim, signature: 'int f(int a, int b, int c)', abi: 'fastcall' })).toBe('passed');
  });
});
