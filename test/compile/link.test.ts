import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildBinaries } from '../../assembler/compile/index.js';
import { GlobalLayout } from '../../assembler/global-layout.js';
import { LIMITS } from '../../core/limits.js';
import { contains } from '../../core/program.js';
import { Random } from '../../core/random.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { call, file, fixture, make, problem, program, source, write } from './support.js';

const INPUTS = [0, 1, 2, 3, 4, 5, 6, 7, 77, 131, 0x7654_3210, 0xffff_fffe];
const [features, main] = [fixture('features.c'), fixture('main.c')];

describe.runIf(needsNativeHost() && needsTools('gcc', 'g++', 'clang'))('linking', () => {
  let onHardware: bigint[];
  beforeAll(() => {
    const executable = make('gcc -O1', features, main);
    onHardware = INPUTS.map((input) => BigInt(execFileSync(executable, [String(input)]).toString()));
  });

  async function expectToMatchHardware(side) {
    const loaded = await program({ ...side, entry: 'mixed' });
    const results = INPUTS.map((input) => call(loaded, [input]));
    expect(results.map(({ ending, eax }) => (ending.kind === 'return' ? eax : ending))).toEqual(onHardware);
    return loaded;
  }

  const cflags = ['-O0', '-O2', '-O2 -fPIC', '-Os -fPIE -fno-plt -fcommon', '-O1 -gdwarf-4 -fno-plt'];
  const cells = ['gcc', 'clang'].flatMap((compiler) => [
    ...[64, 32].flatMap((mode) => cflags.map((flags) => ({ compiler, mode, cflags: flags }))),
    { compiler, mode: 64, cflags: '-O2 -mcmodel=large' },
    { compiler, mode: 64, cflags: '-O2 -mcmodel=large -fPIC' },
  ]);
  test.each(cells)('$compiler $cflags in $mode-bit mode runs as on the CPU', async (options) => {
    await expectToMatchHardware(file(features, options));
  });

  const [m32, headers] = ['-m32 -nostdlib -ffreestanding', `-I${fixture('')}`];
  test.each([
    ['gcc -O2 -c', []],
    ['clang -O2 -c -fPIC -g', []],
    ['gcc -O0 -c -g -gz', []],
    [`gcc -O2 -c ${m32} ${headers}`, []],
    ['gcc -O2 -no-pie -fno-pie', [main]],
    ['gcc -O2 -g -pie -fPIE -fcf-protection -Wl,-z,ibtplt,-z,now', [main]],
    ['gcc -O2 -pie -fPIE -Wl,-z,pack-relative-relocs', [main]],
    ['gcc -O2 -static', [main]],
    ['gcc -O2 -static-pie', [main]],
    ['clang -O2 -shared -fPIC', []],
    ['gcc -O2 -shared -fPIC -s', []],
    [`gcc -O2 -shared -fPIC ${m32} ${headers}`, []],
    [`clang -O2 -shared -fno-pic -Wl,-z,notext ${m32} ${headers}`, []],
  ])('the output of %s runs as on the CPU', async (command, others) => {
    const loaded = await expectToMatchHardware(file(make(command, features, ...others)));
    const counter = loaded.symbols.get('counter');
    expect(loaded.globals.filter((global) => contains(global, counter)).map(({ name }) => name)).toEqual(['counter']);
  });

  test('loads only what is needed of a file that is over the limit', async () => {
    const bulk = write('bulk.c', `char bulk[${2 * LIMITS.programBytes}];`);
    await expectToMatchHardware(file(make('gcc -O2', features, main, bulk)));
    expect(
      (await problem(source(`char bulk[${LIMITS.programBytes + 1}]; int f(int i) { return bulk[i]; }`))).code,
    ).toBe('program-too-large');
  });

  test.each([0x1000n, 0x5555_5555_0003n])('puts the entry at origin %d', async (origin) => {
    const text = 'int f(unsigned i) { static const char t[] = "abcdefghijklm"; return t[i] + __builtin_popcount(i); }';
    const loaded = await program(source(text, { origin }));
    expect([loaded.entry, call(loaded, [7]).eax]).toEqual([origin, BigInt('h'.charCodeAt(0) + 3)]);
  });

  test('an undefined function is an error only when it is reached', async () => {
    const loaded = await program(source('int g(int); int f(int x) { return x ? g(x) : 3; }', {}, 'cpp'));
    expect(call(loaded, [0]).eax).toBe(3n);
    expect(loaded.externals.get(call(loaded, [1]).ending.address)).toBe('g(int)');
  });

  test('runs C++ with templates, virtual calls and a guarded static', async () => {
    const text = `#include <algorithm>
      struct A { virtual int get() const { return 1; } };
      struct B : A { int get() const override { return 20; } };
      int f(int x) { static int first = x + 100; A a; B b; return std::max(first, 3) + (x & 1 ? &a : &b)->get(); }`;
    for (const mode of [64, 32]) {
      const loaded = await program(source(text, { cflags: '-O0', mode }, 'cpp'));
      expect([call(loaded, [1]).eax, call(loaded, [2]).eax]).toEqual([102n, 122n]);
    }
  });

  test('runs an object made from assembly, whose data is not free', async () => {
    const text = '.globl g\n.data\nvalue: .long 42\n.text\ng: mov value(%rip), %eax\n';
    const loaded = await program(file(make('gcc -c', write('plain.s', text))));
    expect([call(loaded, []).eax, loaded.globals]).toEqual([42n, []]);
  });

  test('lists the code with names and source lines', async () => {
    const text = 'int total;\nint g(int);\nvoid f(int x) {\n  x = g(x);\n  total = x;\n}';
    for (const options of [{ compiler: 'gcc' }, { compiler: 'clang' }, { cflags: '-O0 -gdwarf-4', mode: 32 }]) {
      const { lines } = await program(source(text, options));
      expect(lines.find((line) => line.text === 'call g')?.at.line).toBe(13);
      expect(lines.find((line) => line.text === 'mov [total], eax')?.at.line).toBe(14);
    }
  });

  test('lists all 64 bits of a number', async () => {
    const text = '.globl f\nf: movabs $0xffffffff00000001, %rdx\nmovabs 0x500000000, %rax\nadd $-8, %eax\nadd $9, %eax';
    const { lines } = await program(file(make('gcc -c', write('wide.s', `${text}\n`))));
    expect(lines.map((line) => line.text)).toEqual([
      'mov rdx, 0xffffffff00000001',
      'mov rax, [0x500000000]',
      'add eax, 0xfffffff8',
      'add eax, 9',
    ]);
  });

  test('refuses thread-local variables by name', async () => {
    expect((await problem(source('_Thread_local int t; int f(void) { return t; }'))).message).toMatch(
      /thread-local.*"t"/,
    );
  });

  test('refuses a file of the other mode', async () => {
    expect((await problem(file(make('gcc -c', features), { mode: 32 }))).hint).toContain('mode: 64');
  });

  test.each(['gcc -O2 -g -c', 'clang -O2 -g -shared -fPIC'])(
    'damage to the output of %s never throws',
    async (command) => {
      const whole = readFileSync(make(command, features));
      const random = new Random(1);
      const codes = new Set();
      for (let round = 0; round < 150; round++) {
        const bytes = Buffer.from(round % 10 === 0 ? whole.subarray(0, 4 + random.below(whole.length)) : whole);
        for (let hits = 1 + random.below(40); hits > 0; hits--)
          bytes[4 + random.below(bytes.length - 4)] = random.word();
        const [{ diagnostics }] = await buildBinaries(
          [file(write('damaged', bytes), { entry: 'mixed' })],
          new GlobalLayout(),
        );
        codes.add(diagnostics[0]?.code);
      }
      expect(codes).toContain('bad-elf');
    },
  );
});
