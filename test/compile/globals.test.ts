import { describe, expect, test } from 'vitest';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';
import { call, file, make, problem, programs, source, write } from './support.js';

const addresses = ({ globals }, ...names) => names.map((name) => globals.find((global) => global.name === name)?.start);

function expectShared(sides, ...names) {
  expect(new Set([undefined, ...addresses(sides[0], ...names)]).size).toBe(names.length + 1);
  for (const side of sides) expect(addresses(side, ...names)).toEqual(addresses(sides[0], ...names));
}

describe.runIf(needsNativeHost() && needsTools('gcc', 'g++', 'clang'))('globals', () => {
  test('have one address whichever compiler, language or file they come from', async () => {
    const text = (name) => `int a = 1, b; static int c = 2;
      static int next(void) { static int n = 3; return n++; }
      int ${name}(void) { static int n = 4; return a++ + b++ + c++ + next() + n++; }`;
    const sides = await programs(
      source(text('f'), { compiler: 'gcc' }),
      source(text('g'), { compiler: 'clang' }),
      source(text('h'), { compiler: 'gcc', cflags: '-O0 -fPIC' }, 'cpp'),
      source(text('i'), { compiler: 'clang', mode: 32 }, 'cpp'),
      file(make('gcc -O2 -g -c', write('object.c', text('j')))),
    );
    expectShared(sides, 'a', 'b', 'c', 'n', 'next::n');
    expect(sides.map((side) => call(side, []).eax)).toEqual([10n, 10n, 10n, 10n, 10n]);
  });

  test('of two objects are parted when they lie in another order', async () => {
    const objects = ['int a = 1, b = 2;', 'int b = 2, a = 1;'].map((variables) =>
      file(make('gcc -c', write('order.c', `${variables} int f(void) { return a - b; }`))),
    );
    expectShared(await programs(...objects), 'a', 'b');
  });

  test('that are only declared match those that another side defines', async () => {
    const body = 'int f(int i) { return x + t[i]; }';
    const sides = await programs(source(`extern int x, t[]; ${body}`), source(`int x, t[5000]; ${body}`));
    expectShared(sides, 'x', 't');
    expect(call(sides[0], [3]).eax).toBe(0n);
  });

  test('take the addresses that an executable has, wherever it is listed', async () => {
    const text = 'int x = 5; int f(void) { return x; } int main(void) {}';
    const executables = ['gcc -no-pie', 'gcc -pie -fPIE'].map((command) => file(make(command, write('own.c', text))));
    for (const executable of executables) expectShared(await programs(source(text), executable), 'x');
    expect((await problem(...executables)).message).toMatch(/"x" is at 0x\w+ here and at 0x\w+ in another side/);
  });

  test('with different names may not share an address', async () => {
    const executables = ['x', 'y'].map((name) =>
      file(make('gcc', write('named.c', `int ${name} = 5; int f(void) { return ${name}; } int main(void) {}`))),
    );
    expect((await problem(...executables)).message).toContain('"y" here and "x" in another side');
  });

  test('are free even when their symbols have been stripped', async () => {
    const text = 'static int x = 5; int *f(void) { return &x; }';
    const [side] = await programs(file(make('gcc -O2 -s -shared -fPIC', write('stripped.c', text))));
    const address = call(side, []).word('rax');
    expect(side.globals.some(({ start, end }) => start <= address && address < end)).toBe(true);
  });

  test('of different sizes are an error', async () => {
    const sides = ['int', 'long'].map((type) => source(`${type} x; int f(void) { return x; }`));
    expect((await problem(...sides)).message).toContain('"x" has 8 bytes here and 4');
  });

  test('that cannot be told apart are an error, but only with another side', async () => {
    const side = source('int f(int i) { if (i) { static int n; return n++; } else { static int n; return n--; } }');
    expect(await problem(side)).toBeUndefined();
    expect((await problem(side, side)).message).toContain('no telling');
  });

  test('that one side has made constant get a warning', async () => {
    const sides = (qualifier) =>
      ['-O0', '-O2'].map((cflags) =>
        source(`static ${qualifier} t[] = {3, 9}; int f(int i) { return t[i]; }`, { cflags }),
      );
    expect(await problem(...sides('int'))).toMatchObject({ severity: 'warning', code: 'static-made-constant' });
    expect(await problem(...sides('const int'))).toBeUndefined();
  });

  test('that need code to initialise them get a warning', async () => {
    const side = (value) => source(`int g(); int x = ${value}; int f() { return x; }`, {}, 'cpp');
    expect(await problem(side('g()'))).toMatchObject({ severity: 'warning', code: 'initialiser-not-run' });
    expect(await problem(side('3'))).toBeUndefined();
  });

  test('that are constants and that nothing defines get a warning, unless the test covers them', async () => {
    const codes = async (test) => (await runOne(test)).diagnostics.map(({ code }) => code);
    const text = (kind) => `extern ${kind} int t[]; int f(void) { return t[1]; }`;
    const object = make('gcc -O2 -c', write('reader.c', text('')));
    const example = { signature: 'int f(void)', expect: { return: 0 } };
    for (const side of [
      { c: text('const'), compiler: 'gcc' },
      { c: text('const'), compiler: 'clang' },
      { file: object },
    ]) {
      expect(await codes({ ...side, ...example })).toEqual(['undefined-constant']);
    }
    expect(await codes({ c: text(''), ...example })).toEqual([]);
    expect(await codes({ file: object, given: { mem: { t: { u32: [0, 0] } } }, ...example })).toEqual([]);
    expect(await codes({ equivalent: [{ c: text('const') }, { file: object }] })).toEqual([]);
  });

  test('leave out relocated constants', async () => {
    const text = 'const char *const t[] = {"a", "b"}; int f(int i) { return *t[i]; }';
    const [side] = await programs(source(text, { cflags: '-O2 -fPIC' }));
    expect([side.globals, call(side, [1]).eax]).toEqual([[], 98n]);
  });

  test('pointers to constants and functions are equal only when they are the same', async () => {
    const returning = (value, compiler) =>
      source(`void g(void), h(void); const void *f(void) { return ${value}; }`, { compiler });
    const sides = await programs(
      ...['"ab"', '"cd"', 'g', 'h'].flatMap((value) => ['gcc', 'clang'].map((c) => returning(value, c))),
    );
    const results = sides.map((side) => call(side, []).word('rax'));
    expect(results.map((result) => results.indexOf(result))).toEqual([0, 0, 2, 2, 4, 4, 6, 6]);
    expect(sides[5].externals.get(results[5])).toBe('g');
  });
});
