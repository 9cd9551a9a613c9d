import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { parseRustFlags } from '../../assembler/compile/rust.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { at, call, file, folder, problem, program, source, write } from './support.js';

const rust = (text, options = {}) => source(text, options, 'rust');

test("rustc's flags are held to those that steer code generation", () => {
  expect(parseRustFlags('-O2 -C target-feature=+avx2,-bmi2 --edition 2018 -g', at)).toEqual([
    '-Copt-level=2',
    '-Ctarget-feature=+avx2,-bmi2',
    '--edition=2018',
  ]);
  for (const flag of ['-C linker=x', '-Cllvm-args=-x', '--extern x', '-L.', '-Zx', '@x', '--emit=asm', '--target x']) {
    expect(() => parseRustFlags(flag, at)).toThrow(/not allowed/);
  }
});

describe.runIf(needsNativeHost() && needsTools('rustc'))('Rust', () => {
  test('runs the first public function, with its signature, lines and panics', async () => {
    const text = 'fn twice(x: u32) -> u32 { 2 * x }\npub fn pick(i: usize) -> u32 {\n  twice([5, 7, 3][i])\n}';
    const loaded = await program(rust(text));
    expect([call(loaded, [1]).eax, loaded.entryCandidates]).toEqual([14n, undefined]);
    expect(loaded.externals.get(call(loaded, [3]).ending.address)).toBe('core::panicking::panic_bounds_check');
    expect(loaded.signature).toMatchObject({ parameters: [{ name: 'i', type: { width: 64 } }], result: { width: 32 } });
    expect(loaded.lines.map((line) => line.at.line)).toContain(12);
  });

  test("has no signature where Rust's own convention need not be C's", async () => {
    const text = (kind) => `#[repr(C)] pub struct P { a: u32, b: u32 }\npub ${kind} fn f(p: P) -> u32 { p.a + p.b }`;
    expect((await program(rust(text('')))).signatureProblem).toContain('extern "C"');
    expect((await program(rust(text('extern "C"')))).signature.parameters).toHaveLength(1);
  });

  test('finds the modules of a file, and puts an error at its line', async () => {
    write('part.rs', 'pub const N: u32 = 6;');
    expect(call(await program(file(write('lib.rs', 'mod part;\npub fn f() -> u32 { part::N }'))), []).eax).toBe(6n);
    expect(await problem(rust('pub fn f() -> u32 {\n  nope\n}'))).toMatchObject({
      message: expect.stringContaining('nope'),
      at: { line: 11 },
    });
  });

  test('reads neither the environment nor a file outside the project', async () => {
    mkdirSync(join(folder, 'inner'));
    const marker = write('marker', 'marker_7431');
    vi.stubEnv('MARKED', 'marker_7431');
    const problems = await Promise.all(
      [`include_str!("${marker}")`, 'env!("MARKED")'].map((text) => {
        const side = rust(`compile_error!(${text});`, { at: { file: join(folder, 'inner', 'a.yaml'), line: 1 } });
        side.body.source.file = side.at.file;
        return problem(side);
      }),
    );
    vi.unstubAllEnvs();
    expect(problems.map(({ code }) => code)).toEqual(['outside-include', 'compile-error']);
    expect(JSON.stringify(problems)).not.toContain('marker_7431');
  });
});
