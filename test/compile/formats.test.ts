import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildBinaries } from '../../assembler/compile/index.js';
import { GlobalLayout } from '../../assembler/global-layout.js';
import { constant } from '../../core/bits/concrete.js';
import { Random } from '../../core/random.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { call, file, fixture, folder, make, problem, program, programs, slot, source, write } from './support.js';

const INPUTS = [0, 1, 2, 3, 4, 5, 6, 7, 77, 131, 0x7654_3210, 0xffff_fffe];
const features = fixture('features.c');
const objectFor = (target, flags = '-O2', path = features) =>
  make(`clang --target=${target} ${flags} -c -ffreestanding -fno-stack-protector -I${fixture('')}`, path);
const list = (paths, options = {}) => {
  const side = file(paths[0], options);
  side.body.others = paths.slice(1);
  return side;
};
const object = (name, text, flags = '') => make(`gcc -O2 -c ${flags}`.trim(), write(name, text));

let outputs = 0;
function archive(format, ...objects) {
  const path = join(folder, `library-${outputs++}`);
  execFileSync('llvm-ar', [`--format=${format}`, 'rc', path, ...objects]);
  return path;
}

function windowsBinary(target, flags) {
  const prefix = target.startsWith('i686') ? ['__allrem', '__aulldiv'] : [];
  const names = ['strlen', 'memset', 'memmove', 'memcmp', 'memcpy', ...prefix.map((name) => name.slice(1))];
  const [imports, output] = ['imports.lib', `binary-${outputs++}.dll`].map((name) => join(folder, name));
  const machine = `/machine:${prefix.length > 0 ? 'x86' : 'x64'}`;
  execFileSync('lld', [
    '-flavor',
    'link',
    machine,
    `/def:${write('c.def', `LIBRARY c\nEXPORTS\n${names.join('\n')}`)}`,
    `/out:${imports}`,
  ]);
  const objects = [features, write('float.c', 'int _fltused;')].map((path) => objectFor(target, '-O2', path));
  execFileSync('lld', [
    '-flavor',
    'link',
    '/export:mixed',
    '/safeseh:no',
    ...flags,
    ...objects,
    imports,
    `/out:${output}`,
  ]);
  return output;
}

const macBinary = (flags) =>
  make(
    `lld -flavor darwin -arch x86_64 -platform_version macos 11 11 -undefined dynamic_lookup ${flags}`,
    objectFor('x86_64-apple-macos11'),
  );

function resultOf(loaded, input) {
  const { ending, eax } = call(loaded, [input], (state) => {
    if (loaded.builtForWindows && loaded.mode === 64) {
      state.set(slot('rcx'), constant(64, input));
      state.set(slot('rdi'), constant(64, -1));
    }
  });
  return ending.kind === 'return' ? eax : ending;
}

const BUILDS = {
  'an MSVC object': () => objectFor('x86_64-windows-msvc'),
  'a MinGW object': () => objectFor('x86_64-windows-gnu', '-O0 -g -fcommon'),
  'a 32-bit MSVC object': () => objectFor('i686-windows-msvc', '-O2 -ffunction-sections -fdata-sections'),
  'a Mach-O object': () => objectFor('x86_64-apple-macos11'),
  'a Mach-O object with debug information': () => objectFor('x86_64-apple-macos11', '-O0 -g -fcommon'),
  'a DLL': () => windowsBinary('x86_64-windows-msvc', ['/dll', '/noentry']),
  'a 32-bit DLL': () => windowsBinary('i686-windows-msvc', ['/dll', '/noentry']),
  'a Windows program at a fixed address': () =>
    windowsBinary('x86_64-windows-msvc', ['/entry:mixed', '/subsystem:console', '/fixed']),
  'a macOS library': () => macBinary('-dylib'),
  'a macOS program': () => macBinary('-e _mixed'),
  'a universal library': () => {
    const slice = readFileSync(macBinary('-dylib'));
    const header = Buffer.alloc(4096);
    for (const [index, word] of [0xcafebabe, 2, 0x100000c, 0, 0, 0, 12, 0x1000007, 3, 4096, slice.length, 12].entries())
      header.writeUInt32BE(word, 4 * index);
    return write('universal', Buffer.concat([header, slice]));
  },
  'a GNU archive': () => archive('gnu', make('gcc -O2 -c', features)),
  'a BSD archive': () => archive('darwin', objectFor('x86_64-apple-macos11')),
};

describe.runIf(needsNativeHost() && needsTools('gcc', 'clang', 'lld', 'llvm-ar'))('formats', () => {
  let onHardware: bigint[];
  beforeAll(() => {
    const executable = make('gcc -O1', features, fixture('main.c'));
    onHardware = INPUTS.map((input) => BigInt(execFileSync(executable, [String(input)]).toString()));
  });

  test.each(Object.entries(BUILDS))('%s runs as on the CPU, and damage to it never throws', async (_, build) => {
    const path = build();
    const loaded = await program(file(path, { entry: 'mixed' }));
    expect(INPUTS.map((input) => resultOf(loaded, input))).toEqual(onHardware);
    const [whole, random] = [readFileSync(path), new Random(1)];
    for (let round = 0; round < 3 * Number(process.env.ASMSPEC_EFFORT ?? 1); round++) {
      const bytes = Buffer.from(whole);
      for (let hits = 1 + random.below(30); hits > 0; hits--)
        bytes[20 + random.below(bytes.length - 20)] = random.word();
      await buildBinaries([file(write('damaged', bytes), { entry: 'mixed' })], new GlobalLayout());
    }
  });

  test('globals are matched across formats, though their sizes are not given', async () => {
    const text = 'char a = 1; long long b = 2; int f(void) { return a++ + b++; }';
    const files = ['x86_64-windows-msvc', 'x86_64-apple-macos11'].map((target) =>
      file(objectFor(target, '-O2', write('g.c', text))),
    );
    const sides = await programs(...files, source(text));
    expect(sides.map((side) => [side.symbols.get('a'), call(side, []).eax])).toEqual(
      Array(3).fill([sides[2].symbols.get('a'), 3n]),
    );
  });

  test("Windows's decorated names give the function and its convention", async () => {
    const text =
      'extern "C" int __fastcall f(int x) { return x; } namespace n { __declspec(dllimport) int h(); int g() { return h(); } }';
    const path = objectFor('i686-windows-msvc', '-O2', write('names.cc', text));
    expect((await program(file(path, { entry: 'f' }))).calling.abi).toBe('fastcall');
    const loaded = await program(file(path, { entry: 'n::g' }));
    expect(loaded.externals.get(call(loaded, []).ending.address)).toBe('n::h');
  });

  test('another processor is named', async () => {
    for (const target of ['aarch64-windows-msvc', 'arm64-apple-macos11']) {
      expect((await problem(file(objectFor(target)))).message).toContain('not for x86');
    }
  });
});

describe.runIf(needsNativeHost() && needsTools('gcc', 'llvm-ar'))('several files', () => {
  const user = 'int g(void); extern const int t[]; __attribute__((weak)) int w(void) { return 0; } static int own = 1;';

  test('are linked by name, a strong symbol before a weak one', async () => {
    const first = write('first.c', `${user} int f(int i) { return g() + t[i] + w() + own++; }`);
    const second = write('second.c', 'static int own = 20;\nint g(void) { return own++; }');
    const third = object('third.c', 'const int t[] = {0, 300}; int w(void) { return 4000; }');
    const loaded = await program(list([first, second, third], { signatureName: 'f' }));
    expect(call(loaded, [1]).eax).toBe(4321n);
    expect(loaded.lines.map(({ at }) => at)).toContainEqual({ file: second, line: 2 });
    expect((await problem(list([third, third]))).message).toMatch(/both .* define "[tw]"/);
  });

  test.runIf(needsTools('nasm'))('may mix C with assembly, which keeps its lines', async () => {
    const paths = [
      write('caller.c', 'int twice(int), more(int); const int t = 5; int f(int x) { return more(twice(x)); }'),
      write('twice.S', '#define BY 2\n.globl twice\ntwice:\n  imul $BY, %edi, %eax\n  ret\n'),
      write('more.asm', 'extern t\nglobal more\nmore:\n  mov eax, [rel t]\n  add eax, edi\n  ret\n'),
    ];
    const loaded = await program(list(paths, { entry: 'f' }));
    expect(call(loaded, [10]).eax).toBe(25n);
    const placeOf = (text) => loaded.lines.find((line) => line.text === text).at;
    expect([placeOf('imul eax, edi, 2'), placeOf('add eax, edi')]).toMatchObject([
      { file: paths[1], line: 4 },
      { file: paths[2], line: 5 },
    ]);
  });

  test('take from an archive only what is missing', async () => {
    const members = [
      'int g(void) { return 20; }',
      'int g(void) { return 9; } int h;',
      'int w(void) { return 9; } int v;',
    ];
    const library = archive('gnu', ...members.map((text) => object('member.c', text)));
    const first = write(
      'first.c',
      `${user} extern int v __attribute__((weak)); int f(void) { return g() + w() + !&v; }`,
    );
    expect(call(await program(list([library, first])), []).eax).toBe(21n);
  });

  test('must be objects of one kind', async () => {
    const [plain, other] = [object('a.c', 'int f(void) { return 1; }'), write('b.c', 'int g(void) { return 1; }')];
    expect((await problem(list([plain, make('gcc -c -m32', other)]))).message).toContain('32-bit ELF');
    expect((await problem(list([plain, make('gcc -shared', other)]))).message).toContain('already linked');
  });
});

describe.runIf(needsNativeHost() && needsTools('gcc'))('an indirect function', () => {
  const text = `#include <cpuid.h>
    static int plain(void) { return 1; }
    static int wide(void) { return 2; }
    static void *pick(void) { unsigned a, b, c, d; __cpuid(1, a, b, c, d); return c & bit_AVX ? wide : plain; }
    int chosen(void) __attribute__((ifunc("pick")));
    int caller(void) { return 10 + chosen(); }`;

  test.each(['-c', '-shared -fPIC', '-shared -fPIC -Wl,-Bsymbolic -s'])(
    'built with %s runs its plainest variant, and says so',
    async (flags) => {
      const path = make(`gcc -O2 ${flags}`, write('indirect.c', text));
      for (const [entry, result] of [
        ['chosen', 1n],
        ['caller', 11n],
      ]) {
        const [{ value, diagnostics }] = await buildBinaries([file(path, { entry })], new GlobalLayout());
        expect(call(value, []).eax).toBe(result);
        expect(diagnostics).toMatchObject([
          { code: 'ifunc-variant', message: expect.stringMatching(flags.endsWith('-s') ? /only 0x/ : /only plain/) },
        ]);
      }
    },
  );
});

describe.runIf(needsNativeHost() && needsTools('gcc'))('a program without the C library', () => {
  test('starts at _start, and not at a helper before it', async () => {
    const text = '.globl _start\nsquare: imul %edi, %edi\nret\n_start: call square\nlea 1(%rdi), %eax\nret\n';
    for (const command of ['gcc -c -g', 'gcc -nostdlib -static']) {
      const loaded = await program(file(make(command, write('start.s', text))));
      expect([call(loaded, [3]).eax, loaded.entryCandidates]).toEqual([10n, undefined]);
    }
  });
});
