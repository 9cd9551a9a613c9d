import { describe, expect, test } from 'vitest';
import { missingFeatures } from '../../emulator/engines/native/index.js';
import { needsNativeHost } from '../support/needs.js';
import { outcomeOf, runOne } from '../support/spec.js';

// Whatever the host has beyond the model.
const [, unmodelled] =
  [
    [
      'XSAVEOPT',
      'mov ecx, eax; xor eax, eax; xor edx, edx; lea rdi, [rsp-4096]; and rdi, -64; xsaveopt [rdi]; mov eax, ecx',
    ],
    ['MOVDIRI', 'movdiri [rsp-8], eax'],
  ].find(([feature]) => missingFeatures([feature]).length === 0) ?? [];

describe.runIf(needsNativeHost() && unmodelled)('a claim about code without semantics, under native', () => {
  test.each([
    { equivalent: [unmodelled, 'nop'], compare: ['eax'] },
    { asm: unmodelled, ensure: 'eax == old(eax)' },
  ])('is refused by name when the CPU shows nothing wrong: %j', async (claim) => {
    expect(await outcomeOf(claim, { engine: 'native' })).toMatch(/^error: \w+ is not supported: it needs/);
  });

  test('is refuted by a difference that the CPU shows', async () => {
    const claim = { equivalent: [unmodelled, 'not eax'], compare: ['eax'] };
    expect(await runOne(claim, { engine: 'native' })).toMatchObject({ verdict: 'refuted' });
  });
});
