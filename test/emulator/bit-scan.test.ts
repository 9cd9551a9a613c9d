import { describe, expect, test } from 'vitest';
import { outcomeOf, runOne } from '../support/spec.js';

describe.each(['bsf', 'bsr'])('%s of zero', (scan) => {
  const given = { rax: '0x1357924680acebdf', rcx: 0 };

  test.each([
    ['rax, rcx', { rax: 'unchanged', zf: 1 }],
    ['ax, cx', { rax: 'unchanged' }],
    ['eax, ecx', { eax: 'unchanged' }],
  ])('keeps the target in %s', async (operands, wanted) => {
    expect(await outcomeOf({ asm: `${scan} ${operands}`, given, expect: wanted })).toBe('passed');
  });

  test.each(['0x1357924680acebdf', '0x80acebdf'])('with 32 bits does not pass as rax = %s', async (rax) => {
    expect(await outcomeOf({ asm: `${scan} eax, ecx`, given, expect: { rax } })).toMatch(/^failed.*undefined/s);
  });

  test('with 32 bits keeps an upper half that is clear', async () => {
    expect(await outcomeOf({ asm: `mov eax, 32; ${scan} eax, ecx`, expect: { rax: 32 } })).toBe('passed');
  });

  test.each([
    ['another default', `mov eax, 32; ${scan} eax, edi`, `mov eax, -1; ${scan} eax, edi`],
    ['a CPU that keeps the upper half', `${scan} eax, edi`, `mov ecx, edi; ${scan} rax, rcx`],
    ['a CPU that clears it', `${scan} eax, edi`, `mov eax, eax; ${scan} eax, edi`],
    ['another upper half', `${scan} eax, edi`, `btc rax, 40; ${scan} eax, edi`],
  ])('is not proved equal to %s', async (_, ...equivalent) => {
    expect(await runOne({ equivalent, compare: ['rax'] })).toMatchObject({ verdict: 'refuted' });
  });
});

test('bsf into a register that holds 32 is tzcnt', async () => {
  const equivalent = ['mov eax, 32; bsf eax, edi', 'tzcnt eax, edi'];
  expect(await runOne({ equivalent, compare: ['rax'] })).toMatchObject({ verdict: 'proved' });
});
