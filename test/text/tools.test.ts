// Each form of listing, as the real tools print it, has to behave as the binary that it was made from.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { assemble } from '../../assembler/index.js';
import { constant } from '../../core/bits/concrete.js';
import { STACK } from '../../core/layout.js';
import { contains } from '../../core/program.js';
import { RAX, RDI, RSI } from '../../core/slots.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { attempt, programOf, run } from './support.js';

const SOURCE = 'test/fixtures/text/varied.c';
const FUNCTIONS = [...readFileSync(SOURCE, 'utf8').matchAll(/^(?:APART )?u32 (\w+)\(/gm)].map(([, name]) => name);
const INPUTS = [...Array(9).keys()].map((n) => [(0x9e3779b9 * n * 9 + n) % 2 ** 32, (0x85ebca6b * (n + 1)) % 2 ** 32]);
const folder = mkdtempSync(join(tmpdir(), 'asmspec-'));
afterAll(() => rmSync(folder, { recursive: true }));

function tool(command, ...more) {
  const [name, ...words] = command.split(' ');
  return execFileSync(name, [...words, ...more], { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });
}

async function binary(path, entry) {
  const [{ value, diagnostics }] = await assemble([
    { body: { kind: 'file', path }, at: { file: path, line: 1 }, entry },
  ]);
  expect(diagnostics).toEqual([]);
  return value;
}

/** What each function returns for each input. A disassembly has no data, so that comes from `dataFrom`. */
function behaviour(program, names, dataFrom) {
  return names.map((name) => {
    const results = INPUTS.map(([a, b]) => {
      const { ending, state } = run({ ...program, entry: program.symbols.get(name) }, (start) => {
        for (const { address, bytes } of dataFrom?.segments ?? []) {
          if (!dataFrom.code.some((range) => contains(range, address))) start.memory.writeBytes(address, bytes);
        }
        start.set(RDI, constant(64, a));
        start.set(RSI, constant(64, b));
        start.memory.write(STACK[32].pointer + 4n, constant(64, (BigInt(b) << 32n) | BigInt(a)));
      });
      expect(ending.kind, name).toBe('return');
      return state.get(RAX).value & 0xffff_ffffn;
    });
    return `${name}: ${results}`;
  });
}

/** As Compiler Explorer shows it: no directives but those that make data, and no labels that nothing uses. */
function asPane(text) {
  const lines = text
    .split('\n')
    .filter((line) => !/^\s*(#|\.(?!L\w+[^ ]*:|L\.|byte|short|value|long|quad|zero|string|asci|set|comm))/.test(line));
  return lines
    .filter((line) => !/^\.L(F|func|HOT|COLD)/.test(line))
    .map((line) => line.trim().replace(/\t/g, '\u00a0'))
    .join('\n');
}

const BUILDS = process.env.ASMSPEC_LONG
  ? ['gcc', 'clang'].flatMap((compiler) =>
      ['-O0', '-O1', '-O2', '-Os', '-O3 -march=haswell'].flatMap((level) =>
        ['-fpie', '-fno-pie', '-fPIC -fno-plt -fcf-protection', '-m32 -fpie', '-m32 -fno-pie'].map(
          (kind) => `${compiler} ${level} ${kind}`,
        ),
      ),
    )
  : [
      'gcc -O0 -fpie',
      'gcc -O3 -march=haswell -fno-pie',
      'gcc -O2 -m32 -fpie',
      'clang -O0 -fno-pie',
      'clang -O2 -fPIC',
      'clang -Os -m32 -fpie',
    ];

describe.runIf(needsNativeHost() && needsTools('gcc', 'clang', 'objdump', 'llvm-objdump', 'gdb')).each(BUILDS)(
  '%s',
  (build) => {
    const compile = `${build} -fno-stack-protector ${SOURCE}`;
    const [object, executable] = ['varied.o', 'varied'].map((name) => join(folder, name));
    let expected = [];
    const expectedOf = (names) => names.map((name) => expected[FUNCTIONS.indexOf(name)]);

    test('compiler output, in both syntaxes and as a pane', async () => {
      tool(`${compile} -g -c -o`, object);
      expected = [];
      for (const name of FUNCTIONS) {
        const program = await binary(object, name);
        expected.push(...behaviour({ ...program, symbols: new Map([[name, program.entry]]) }, [name]));
      }
      const [att, intel] = ['-g -fverbose-asm', '-masm=intel'].map((flags) => tool(`${compile} ${flags} -S -o -`));
      for (const text of [att, intel, asPane(intel)])
        expect(behaviour(await programOf(text), FUNCTIONS)).toEqual(expected);
    });

    test.each(['objdump -dr', 'objdump -drwS -Mintel', 'objdump -dr --no-show-raw-insn', 'llvm-objdump -dr'])(
      '%s of the object',
      async (command) => {
        const names = FUNCTIONS.filter((name) => name.startsWith('alone'));
        expect(behaviour(await programOf(tool(command, object)), names)).toEqual(expectedOf(names));
      },
    );

    test('disassembly of the executable', async () => {
      const place = build.includes('no-pie') ? '-no-pie' : '-pie';
      tool(
        `${build} ${place} -nostdlib -Wl,--unresolved-symbols=ignore-all,-e,tables,-z,separate-code -o`,
        executable,
        object,
      );
      // Pointers in the data of a position-independent program are filled in only as it is loaded.
      const names = FUNCTIONS.filter(
        (name) => !/copies|wide/.test(name) && (place === '-no-pie' || /alone/.test(name)),
      );
      const data = place === '-no-pie' ? await binary(executable, 'tables') : undefined;
      const all = [...tool('nm', executable).matchAll(/ t (\S+)/gi)]
        .map(([, name]) => name)
        .filter((name) => !name.includes('.cold'));
      const gdb = (flavour, flags) =>
        tool(
          'gdb -nx -batch -ex',
          `set disassembly-flavor ${flavour}`,
          ...all.flatMap((name) => ['-ex', `disassemble ${flags} '${name}'`]),
          executable,
        );
      const listings = [
        ...[
          'objdump -dSl',
          'objdump -d -Mintel --no-show-raw-insn',
          'objdump -d --prefix-addresses',
          'llvm-objdump -dS --no-show-raw-insn',
          'llvm-objdump -d -Mintel',
        ].map((command) => [command, tool(command, executable)]),
        ['gdb /s', gdb('att', '/s')],
        ['gdb /r', gdb('intel', '/r')],
      ];
      for (const [form, text] of listings) {
        const { value, diagnostics } = await attempt(text);
        // A disassembly does lack the constants, which `behaviour` supplies.
        expect(diagnostics.filter(({ code }) => code !== 'missing-data')).toEqual([]);
        expect(behaviour(value, names, data), form).toEqual(expectedOf(names));
      }
    });
  },
);
