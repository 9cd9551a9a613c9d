import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseSpec, readSpecFile } from '../../dsl/index.js';
import { runTest } from '../../runner/run-test.js';
import { needsNativeHost } from '../support/needs.js';

const { tests, diagnostics } = readSpecFile(join(import.meta.dirname, '../fixtures/x87/instructions.yaml'));

test('the examples are well formed', () => {
  expect(diagnostics).toEqual([]);
});

describe.each(needsNativeHost() ? ['builtin', 'native'] : ['builtin'])('on the %s engine', (engine) => {
  test.each(tests)('$name', async (example) => {
    const { status, message } = await runTest(example, { engine });
    expect(status, message).toBe('passed');
  });
});

test('xsave of state beyond AVX-512 is refused', async () => {
  const spec = 'tests: [{ name: all, asm: "xsave [rdi]", given: { rdi: 0x20000, eax: -1 }, expect: { eax: -1 } }]';
  const { status, message } = await runTest(parseSpec(spec, 'xsave.yaml').tests[0], { engine: 'builtin' });
  expect([status, message]).toEqual(['error', expect.stringContaining('outside 0xe7')]);
});
