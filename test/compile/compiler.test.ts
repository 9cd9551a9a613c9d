import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { parseFlags } from '../../assembler/compile/flags.js';
import { findOnPath, runTool } from '../../assembler/tools/run-tool.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { at, call, file, folder, problem, program, source, write } from './support.js';

const ONE = 'int f(void) { return 1; }';
const result = async (side) => call(await program(side), []).eax;
afterEach(() => vi.unstubAllEnvs());

/** Puts a shell script on the PATH under a compiler's name. */
function mockCompiler(name, script) {
  mkdirSync(join(folder, 'bin'), { recursive: true });
  chmodSync(write(join('bin', name), `#!/bin/sh\n${script}\n`), 0o755);
  vi.stubEnv('PATH', `${join(folder, 'bin')}:${process.env.PATH}`);
}

describe('cflags', () => {
  test('passes the options that steer code generation, split as a shell would', () => {
    const text = `-O3 -march=x86-64-v3 -mno-sse4.2 -fno-tree-vectorize -ffp-contract=off -std=c++20 -Wall -D 'N=1 + 2' --param max-unroll-times=2 -I inc -m32`;
    const args = [
      '-O3',
      '-march=x86-64-v3',
      '-mno-sse4.2',
      '-fno-tree-vectorize',
      '-ffp-contract=off',
      '-std=c++20',
      '-Wall',
    ];
    expect(parseFlags(text, folder, at)).toEqual({
      args: [...args, '-DN=1 + 2', '--param=max-unroll-times=2'],
      includeFolders: [join(folder, 'inc')],
      mode: 32,
    });
  });

  test.each(
    `-fplugin=x.so -fpass-plugin=x -wrapper -B. -specs=x --specs=x -Wa,-al=x -Wl,-x -Wp,-MD,x -Xclang -Xassembler -mllvm @flags -o -ox
    -MF -MD -save-temps -dumpdir -fdump-tree-all=x -fopt-info=x -fprofile-use=x -fprofile-generate -ftime-trace -flto -include -isystem
    --sysroot=x --config=x -fuse-ld=x -fmodules -module-dependency-dir -mtune=../x -x other.c -O2;ls -E -gsplit-dwarf -I "open`.split(
      /\s+/,
    ),
  )('refuses %s', (flag) => {
    expect(() => parseFlags(`-O2 ${flag}`, folder, at)).toThrow(/not allowed|not closed/);
  });
});

describe.runIf(needsNativeHost() && needsTools('gcc', 'g++', 'clang'))('the compiler', () => {
  test.each(['/usr/bin/gcc', './gcc', 'sh', 'gcc -v', 'gcc-ar', 'clang-format', 'evil-gcc'])(
    'may not be %s',
    async (compiler) => {
      expect((await problem(source(ONE, { compiler }))).code).toBe('bad-compiler');
    },
  );

  test('that is missing is named, with what to install', async () => {
    expect(await problem(source(ONE, { compiler: 'clang++-3' }))).toMatchObject({
      message: 'clang++-3 is not installed',
      hint: expect.stringContaining('apt install clang-3'),
    });
    vi.stubEnv('PATH', folder);
    expect((await problem(source(ONE, {}, 'cpp'))).hint).toContain('apt install g++');
  });

  test('of another architecture is refused if gcc, and told the target if clang', async () => {
    mockCompiler('gcc-1', 'echo "Target: aarch64-linux-gnu\ngcc version 1" >&2');
    expect((await problem(source(ONE, { compiler: 'gcc-1' }))).message).toContain('aarch64');
    mockCompiler('clang-1', `exec ${findOnPath('clang')} --target=aarch64-linux-gnu "$@"`);
    const text = '#include <stdint.h>\nuint32_t f(void) { return sizeof(uintptr_t); }';
    for (const mode of [64, 32])
      expect(await result(source(text, { compiler: 'clang-1', mode }))).toBe(BigInt(mode / 8));
  });

  describe.each(['gcc', 'clang'])('%s', (compiler) => {
    test('has its errors put at the line of the spec', async () => {
      expect(await problem(source('int f(void) {\n  return nope;\n}', { compiler }))).toMatchObject({
        message: expect.stringContaining('nope'),
        at: { file: at.file, line: 11 },
      });
      write('broken.h', '\n\nint = 3;');
      expect(await problem(source(`${ONE}\n#include "broken.h"`, { compiler }))).toMatchObject({
        message: expect.stringContaining('broken.h:3'),
        at: { line: 11 },
      });
      expect((await problem(source('void f(void) { __asm__("frob"); }', { compiler }))).message).toContain('frob');
    });

    test('may not read a file outside the project', async () => {
      const inner = join(folder, `inner-${compiler}`);
      mkdirSync(inner);
      const secret = write('secret', 'topsecret x;');
      write('valid.h', '#define N 3');
      symlinkSync(secret, join(inner, 'link.h'));
      mkdirSync(join(folder, 'beside'), { recursive: true });
      symlinkSync(join(folder, 'beside'), join(inner, 'linked'));
      writeFileSync(join(inner, 'secret'), '');
      writeFileSync(join(inner, '.env'), 'topsecret x;');
      const inside = (text, cflags = '') => {
        const side = source(`${text}\n${ONE}`, { compiler, cflags, at: { file: join(inner, 'a.yaml'), line: 1 } });
        side.body.source.file = side.at.file;
        return problem(side);
      };
      const problems = await Promise.all([
        ...[secret, '../valid.h', 'link.h', 'linked/../secret', '.env'].map((path) => inside(`#include "${path}"`)),
        inside('#include <secret>', '-I..'),
        inside(`__asm__(".include \\"${secret}\\"");`),
        inside(`__asm__(".inc" "bin \\"${secret}\\"");`),
        inside(`__asm__(".irp x,bin\\n.inc\\\\x \\"${secret}\\"\\n.endr");`),
      ]);
      expect(problems.map(({ code }) => code)).toEqual(Array(9).fill('outside-include'));
      expect(JSON.stringify(problems)).not.toContain('topsecret');
      expect(await inside('const char *s = ".incbin x";')).toBeUndefined();
    });
  });

  test('is run again only when the source, the flags or a header changes', async () => {
    const objects = join(process.env.ASMSPEC_CACHE, 'objects');
    const stored = () =>
      readdirSync(objects)
        .map((name) => statSync(join(objects, name)).ino)
        .join();
    await result(source(ONE));
    const path = write('cached.c', '#include "value.h"\nint f(void) { return N + M; }');
    const step = async (cflags) => {
      const before = stored();
      return [await result(file(path, { cflags })), stored() !== before];
    };
    write('value.h', '#define N 1');
    expect(await step('-DM=10')).toEqual([11n, true]);
    expect(await step('-DM=10')).toEqual([11n, false]);
    expect(await step('-DM=20')).toEqual([21n, true]);
    write('value.h', '#define N 2');
    expect(await step('-DM=20')).toEqual([22n, true]);
    for (const name of readdirSync(objects)) writeFileSync(join(objects, name), '{"object');
    expect(await step('-DM=20')).toEqual([22n, true]);
  });

  test.each(['gcc', 'clang'])('%s is run again when it would find other headers', async (compiler) => {
    const put = (name, text) => {
      mkdirSync(dirname(join(folder, compiler, name)), { recursive: true });
      write(join(compiler, name), text);
    };
    const text = `#include <sub/n.h>
      #if __has_include("${compiler}/extra.h")
      #define M 10
      #else
      #define M 0
      #endif
      int f(void) { return N + M; }`;
    const run = () => result(source(text, { compiler, cflags: `-I${compiler}/first` }));
    for (const n of [1, 2]) {
      put(`path${n}/sub/n.h`, `#define N ${n}`);
      vi.stubEnv('CPATH', join(folder, compiler, `path${n}`));
      expect(await run()).toBe(BigInt(n));
    }
    put('first/sub/n.h', '#define N 3');
    expect(await run()).toBe(3n);
    put('extra.h', '');
    expect(await run()).toBe(13n);
  });

  test('works without a cache', async () => {
    vi.stubEnv('ASMSPEC_CACHE', join(write('not-a-folder', ''), 'cache'));
    expect(await result(source(ONE))).toBe(1n);
  });

  test('is ended at the time limit, with what it has started', async () => {
    const { stopped } = await runTool('/bin/sh', ['-c', 'sleep 100 & echo $! > child; wait'], folder, 1);
    const status = `/proc/${readFileSync(join(folder, 'child'), 'utf8').trim()}/stat`;
    expect(stopped).toBe('time');
    await vi.waitFor(
      () => expect(!existsSync(status) || readFileSync(status, 'utf8').includes(') Z')).toBe(true),
      20_000,
    );
  });

  test('is ended when it prints without end', async () => {
    expect((await runTool('/bin/sh', ['-c', 'yes >&2'], folder, 60)).stopped).toBe('output');
  });
});
