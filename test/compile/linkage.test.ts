import { describe, expect, test } from 'vitest';
import { bytesOf, littleEndian } from '../../core/bytes.js';
import { contains } from '../../core/program.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { call, file, fixture, make, program, programs, source, write } from './support.js';

const features = fixture('features.c');
const bytesIn = ({ segments }, { start, end }) => {
  const { address, bytes } = segments.find(
    (segment) => start >= segment.address && start < segment.address + BigInt(segment.bytes.length),
  );
  return bytes.subarray(Number(start - address), Number(end - address));
};
const holderOf = (loaded, address) =>
  [...loaded.linkage.sections, ...loaded.globals].find((part) => contains(part, address));

/** Both links place things in the same order, so sections pair up through the references and symbols that reach them. */
function expectPatchingToMove(here, there) {
  const moves = new Map();
  const pair = (a, b) => moves.set(holderOf(here, a), b - a);
  pair(here.entry, there.entry);
  for (const [index, { address, target, from }] of here.linkage.references.entries()) {
    const other = there.linkage.references[index];
    pair(address, other.address);
    if (target !== 0n) pair(target, other.target);
    if (from !== undefined) pair(from, other.from);
  }
  expect(moves.has(undefined)).toBe(false);
  const parts = [...here.linkage.sections, ...here.globals];
  const size = (ranges) => ranges.reduce((sum, { start, end }) => sum + Number(end - start), 0);
  expect(size(parts)).toBe(here.segments.reduce((sum, { bytes }) => sum + bytes.length, 0));
  const moveOf = (address) => (address ? moves.get(holderOf(here, address)) : 0n);
  let patched = 0;
  for (const part of parts) {
    const inBlock = here.linkage.rigid && contains(here.linkage.blocks[0], part.start);
    const move = inBlock ? there.entry - here.entry : moves.get(part);
    if (move === undefined) continue;
    const bytes = Buffer.from(bytesIn(here, part));
    for (const { address, size, target, from } of here.linkage.references) {
      if (!contains(part, address)) continue;
      const [offset, change] = [Number(address - part.start), moveOf(target) - moveOf(from)];
      bytes.set(bytesOf(littleEndian(bytes, offset, size) + change, size), offset);
      if (change !== 0n) patched++;
    }
    expect(bytes.equals(bytesIn(there, { start: part.start + move, end: part.end + move }))).toBe(true);
  }
  expect(patched).toBeGreaterThan(3);
}

describe.runIf(needsNativeHost() && needsTools('gcc', 'clang'))('linkage', () => {
  test.each([
    'gcc -O2 -c -fno-pie',
    'clang -O2 -c -fPIC -fdata-sections -ffunction-sections',
    `gcc -O2 -c -fPIC -m32 -ffreestanding -I${fixture('')}`,
    'gcc -O2 -c -fPIC -mcmodel=large',
    'gcc -O2 -shared -fPIC',
  ])('patching the references moves the output of %s', async (command) => {
    const path = make(command, features);
    const here = await program(file(path, { entry: 'mixed' }));
    // Another side takes the first addresses for globals, constants and stand-ins, so that those move too.
    const first = file(make('gcc -c', write('first.c', 'int z[99]; int g(char *); int f(void) { return z[g("z")]; }')));
    const [, there] = await programs(first, file(path, { entry: 'mixed', origin: 0x123_0000n }));
    expect([here.linkage.placement, there.linkage.placement]).toEqual(['anywhere', 'origin']);
    expect(here.linkage.rigid).toBe(command.includes('shared') || undefined);
    expectPatchingToMove(here, there);
  });

  test('an executable with its own addresses is linked', async () => {
    const path = make('gcc -no-pie', write('fixed.c', 'int main(void) { return 0; }'));
    expect((await program(file(path))).linkage.placement).toBe('linked');
  });

  test.each(['gcc', 'clang'])('%s: a reference names its table, however far the addend leads', async (compiler) => {
    const text = `static const int t[4] = {1, 2, 3, 5}; static int u[4]; const char *const n[] = {"a", "bc"};
      long f(long x) { return t[x - 4000000] + u[x + 4000000]++ + *n[x]; }`;
    const loaded = await program(source(text, { compiler }));
    const { symbols, linkage } = loaded;
    const fromCode = linkage.references.filter(({ address }) => contains(loaded.code[0], address));
    const tables = ['t', 'u', 'n'].map((name) => holderOf(loaded, symbols.get(name)));
    expect(new Set(fromCode.map(({ target }) => holderOf(loaded, target)))).toEqual(new Set(tables));
    expect(tables[1]).toMatchObject({ name: 'u', alignment: 16 });
    expect(linkage.sections.filter(({ writable }) => writable)).toEqual([]);
    const strings = linkage.references
      .filter(({ address }) => contains(tables[2], address))
      .map(({ target }) => target);
    expect(holderOf(loaded, strings[0]).anonymousData).toEqual([strings[0], strings[0] + 2n]);
    expect(strings[1]).toBe(strings[0] + 2n);
  });

  test('an undefined weak symbol is null', async () => {
    const text = `extern int v __attribute__((weak)); int g(void) __attribute__((weak));
      int f(void) { return (&v ? 1 : 10) + (g ? g() : 200); }`;
    const shared = file(make('gcc -O2 -shared -fPIC', write('weak.c', text)));
    for (const side of [source(text), source(text, { cflags: '-O2 -fPIC', mode: 32 }), shared]) {
      expect(call(await program(side), []).eax).toBe(210n);
    }
  });

  test('the entry is a guess only among functions that could have been meant', async () => {
    const text = (kind) => `${kind} int sq(int x) { return x * x; } int f(int x) { return sq(x) + 1; }`;
    const outcome = async (side) => {
      const loaded = await program(side);
      return [call(loaded, [3]).eax, loaded.entryCandidates];
    };
    expect(await outcome(source(text('')))).toEqual([9n, ['sq', 'f']]);
    expect(await outcome(source(text('static'), { cflags: '-O0' }))).toEqual([10n, undefined]);
    expect(await outcome(source(text(''), { signatureName: 'f' }))).toEqual([10n, undefined]);
    expect(await outcome(source(text(''), { signatureName: 'other' }))).toEqual([9n, ['sq', 'f']]);
  });
});
