import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { demangle } from '../../assembler/elf/demangle.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { call, file, fixture, make, problem, program, source, write } from './support.js';

const brief = ({ kind, width, signed }) => (kind === 'integer' ? (signed ? 'i' : 'u') : kind[0]) + width;
const prototype = ({ signature, signatureProblem }) =>
  signatureProblem ??
  `${signature.result ? brief(signature.result) : 'void'} ${signature.name}(${signature.parameters.map(({ name, type }) => `${brief(type)} ${name}`).join(', ')})`;

describe.runIf(needsNativeHost() && needsTools('gcc', 'g++', 'clang'))('the entry function', () => {
  const C = `#include <stdint.h>
    typedef const volatile uint16_t word; typedef void nothing; enum colour { RED }; enum sign { MINUS = -1 };
    struct pair { int a, b; };
    _Bool scalars(char a, word b, long c, uint64_t d, enum colour e, enum sign g, float h, long double i, const char *p, int q[3], void (*r)(void)) { return a; }
    nothing inlined(int unused, int x) { *(volatile int *)64 = x; }
    void caller(void) { inlined(1, 2); }
    int by_value(struct pair p) { return p.a; }
    struct pair returns(void) { return (struct pair){1, 2}; }
    int varargs(int n, ...) { return n; }
    _Complex float complex_result(void) { return 1; }
    float old(x) float x; { return x; }`;
  const CPP = `namespace n { enum class E : signed char { A };
    struct S { int v; long get(int) const; }; long S::get(int k) const { return v + k; }
    auto f(const int &a, E, S &&s, char16_t, unsigned __int128 w) { return a + 1.0; } }
    int over(int x) { return 1; } int over(double y) { return 2; }`;

  describe.each(['gcc', 'clang'])('from %s', (compiler) => {
    test.each([
      ['-O2 -gdwarf-5', 64],
      ['-O0 -gdwarf-4', 32],
    ])('has its C prototype with %s in %d-bit mode', async (cflags, mode) => {
      const of = async (entry) => prototype(await program(source(C, { compiler, cflags, mode, entry })));
      expect(await of(undefined)).toBe(
        `b8 scalars(i8 a, u16 b, i${mode} c, u64 d, u32 e, i32 g, f32 h, f80 i, p${mode} p, p${mode} q, p${mode} r)`,
      );
      expect(await of('inlined')).toBe('void inlined(i32 unused, i32 x)');
      expect(await of('by_value')).toBe('i32 by_value(s64 p)');
      expect(await of('returns')).toBe('s64 returns()');
      expect(await of('varargs')).toContain('variable number');
      expect(await of('complex_result')).toContain('returns complex');
      expect(await of('old')).toContain('passed as a double');
    });

    test('has its C++ prototype, and is found by any spelling', async () => {
      const side = (entry) => source(CPP, { compiler, entry }, 'cpp');
      const of = async (entry) => prototype(await program(side(entry)));
      for (const entry of ['f', 'n::f']) expect(await of(entry)).toBe('f64 f(p64 a, i8 arg2, p64 s, u16 arg4, u128 w)');
      expect(await of('S::get')).toBe('i64 get(p64 this, i32 k)');
      expect(await of('over( double )')).toBe('i32 over(f64 y)');
      expect(await of('_Z4overi')).toBe('i32 over(i32 x)');
      expect((await problem(side('over'))).hint).toBe('name one of over(int), over(double)');
      expect((await problem(side('missing'))).hint).toContain('n::S::get(int) const');
    });

    test('is by default the first that the source exports', async () => {
      write('first.h', 'int from_header(void) { return 1; }');
      const text = `#include "first.h"
        static __attribute__((noinline)) int helper(void) { return 2; }
        int later(int);
        __attribute__((cold)) int wanted(int x) { return later(x) + helper(); } int later(int x) { return x; }`;
      expect((await program(source(text, { compiler }))).signature.name).toBe('wanted');
    });

    test.each([
      ['static int f(int a, int b) { return a - b; }', 'c'],
      ['inline int f(int a, int b) { return a - b; }', 'c'],
      ['#include <utility>\nconstexpr int f(int a, int b) { return a - b; }', 'cpp'],
      [
        'static __attribute__((noinline)) int f(int a, int b) { return a - b; } int g(int a) { return f(a, a / 2); }',
        'c',
      ],
    ])('keeps the standard convention in %s', async (text, kind) => {
      const entry = text.includes('g(') ? 'f' : undefined;
      expect(call(await program(source(text, { compiler, mode: 32, entry }, kind)), [9, 2]).eax).toBe(7n);
    });
  });

  test('of an executable without debug information skips the start-up code', async () => {
    const loaded = await program(file(make('gcc -O2', write('two.c', 'int f(void) { return 5; } int main(void) {}'))));
    expect([call(loaded, []).eax, loaded.signatureProblem]).toEqual([5n, expect.stringContaining('-g')]);
  });

  test.runIf(needsTools('nm', 'c++filt'))('has the name that c++filt gives it', () => {
    const object = make('g++ -std=c++17 -c', fixture('names.cc'));
    const symbols = execFileSync('nm', ['-j', object]).toString().trim().split('\n');
    const expected = execFileSync('c++filt', symbols).toString().trim().split('\n');
    expect(symbols.length).toBeGreaterThan(20);
    // We leave out the result type of a template.
    expect(symbols.map((symbol) => demangle(symbol).text)).toEqual(
      expected.map((name) => name.replace(/^(int|void) /, '')),
    );
  });
});

test.each(['_Z', '_Z9short', '_ZN1aS5_E', `_Z1f${'P'.repeat(5000)}i`, '_ZNE', '_ZNI'])(
  'a broken name stays as it is (%#)',
  (symbol) => {
    expect(demangle(symbol).text).toBe(symbol);
  },
);
