import { describe, expect, it } from 'vitest';
import { unicornProblem } from '../../emulator/engines/unicorn/index.js';
import { needs, needsNativeHost } from '../support/needs.js';
import { outcomeOf, runOne } from '../support/spec.js';

const ONE_THIRD = { asm: 'divss xmm0, xmm1', given: { xmm0: { f32: 1 }, xmm1: { f32: 3 } } };

describe.runIf(needs('libunicorn', !unicornProblem()))('Unicorn', () => {
  it.each([
    ['integers', { asm: 'add eax, ebx', given: { eax: 2, ebx: 3 }, expect: { eax: 5, pf: 1 } }],
    ['32-bit code', { mode: 32, asm: 'push 7; pop eax; daa', expect: { eax: 7 } }],
    ['SSE', { ...ONE_THIRD, expect: { xmm0: '0x3eaaaaab' } }],
    ['the x87', { asm: 'fdivp', given: { st0: 3, st1: 1 }, expect: { st0: { bits: '0x3ffdaaaaaaaaaaaaaaab' } } }],
    [
      'memory',
      {
        asm: 'inc dword ptr [rdi]',
        given: { rdi: 0x20000, mem: { rdi: { u32: 4 } } },
        expect: { mem: { rdi: { u32: 5 } } },
      },
    ],
    [
      'one fault after another',
      { asm: 'div ecx', cases: [1, 2, 3].map((eax) => ({ given: { eax }, expect: { fault: 'DE' } })) },
    ],
  ])('runs %s by default', async (_, test) => {
    expect(await runOne(test)).toMatchObject({ status: 'passed', engine: 'unicorn' });
  });

  it.each([
    ['pext', { asm: 'pext eax, ebx, ecx', given: { ebx: 0xabcd, ecx: 0xf0f0 }, expect: { eax: 0xac } }],
    ['vpsubd', { asm: 'vpsubd xmm0, xmm1, xmm2', given: { xmm1: 9, xmm2: 2 }, expect: { xmm0: 7 } }],
    ['mulss', { asm: 'mulss xmm0, xmm1', given: { xmm0: 0x7fc00003, xmm1: 0x7fc00009 }, expect: { xmm0: 0x7fc00003 } }],
    ['mxcsr', { ...ONE_THIRD, expect: { mxcsr: 0x1fa0 } }],
    ['movaps', { asm: 'movaps xmm0, [rsp]', expect: { fault: 'GP' } }],
  ])('hands %s to the built-in engine, and refuses it by name when asked for', async (name, test) => {
    expect(await runOne(test)).toMatchObject({ status: 'passed', engine: 'builtin' });
    expect(await outcomeOf(test, { engine: 'unicorn' })).toMatch(`error: Unicorn is not trusted with ${name}: it `);
  });

  it('carries no code, stack or mapping over from the run before', async () => {
    const first = {
      asm: 'mov dword ptr [rsp-8000], 5; mov eax, 1',
      given: { mem: { 131072: { u8: 1 } } },
      expect: { eax: 1 },
    };
    const later = [
      { asm: 'mov eax, [rsp-8000]', expect: { eax: 0 } },
      { asm: 'mov al, [0x20001]', expect: { fault: 'PF' } },
    ];
    for (const test of later.flatMap((each) => [first, each]))
      expect(await outcomeOf(test, { engine: 'unicorn' })).toBe('passed');
  });
});

describe.each(['auto', 'builtin', ...(needsNativeHost() ? ['native', 'all'] : [])])('under %s', (engine) => {
  it('no number passes for an undefined flag', async () => {
    for (const zf of [0, 1]) {
      expect(await outcomeOf({ asm: 'imul eax, ebx', expect: { zf } }, { engine })).toMatch(
        /^failed: .*"imul eax, ebx".*undefined/,
      );
    }
  });

  it('undefined bits are followed through memory, and can be masked away', async () => {
    const asm = 'imul eax, ebx; pushfq; pop rcx';
    expect(await outcomeOf({ asm, expect: { rcx: 'undefined' } }, { engine })).toBe('passed');
    expect(await outcomeOf({ asm: `${asm}; and ecx, 0x801`, expect: { rcx: 0 } }, { engine })).toBe('passed');
  });

  it('a branch on an undefined flag fails', async () => {
    const test = { asm: 'imul eax, ebx; jz next; next: mov eax, 1', expect: { eax: 1 } };
    expect(await outcomeOf(test, { engine })).toMatch(/^failed: a branch at "jz next"/);
  });

  it('an approximation passes only with a tolerance that covers every CPU', async () => {
    const reciprocal = (xmm0) =>
      outcomeOf({ asm: 'rcpss xmm0, xmm0', given: { xmm0: { f32: 3 } }, expect: { xmm0 } }, { engine });
    expect(await reciprocal({ f32: 0.33333334, ulps: 8192 })).toBe('passed');
    expect(await reciprocal({ f32: 0.33333334 })).toMatch(/^failed: .*CPU-specific/);
    expect(await reciprocal({ f32: 0.34, ulps: 8192 })).toMatch(/^failed/);
  });
});

describe('an instruction set without semantics', () => {
  it.runIf(needsNativeHost())('lets no flag that may be undefined pass on the CPU', async () => {
    for (const asm of ['imul eax, ebx; movdiri [rsp-8], eax', 'movdiri [rsp-8], eax; imul eax, ebx']) {
      expect(await outcomeOf({ asm, expect: { zf: 0 } }, { engine: 'native' })).toMatch(/^error: zf may be undefined/);
    }
  });

  it('is refused by name, when it is reached', async () => {
    const asm = 'test edi, edi; jz done; vaddph zmm0, zmm1, zmm2; done:';
    expect(await outcomeOf({ asm, expect: { zf: 1 } })).toBe('passed');
    expect(await outcomeOf({ asm, given: { edi: 1 }, expect: { zf: 0 } })).toMatch(
      /^error: vaddph is not supported.*AVX-512/,
    );
  });
});
