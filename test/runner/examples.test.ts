import { describe, expect, it } from 'vitest';
import { outcomeOf, runOne } from '../support/spec.js';

const BUFFER = { rdi: 0x20000, mem: { rdi: { u16: [1, 2] } } };

describe('an example passes with', () => {
  it.each([
    ['overlapping values that agree', { asm: 'nop', given: { rax: 0x1234, ah: 0x12 }, expect: { al: 0x34 } }],
    [
      "a case's value over the test's",
      { asm: 'nop', given: { rax: -1 }, cases: [{ given: { al: 0 }, expect: { rax: -256 } }] },
    ],
    ['rflags in and out', { asm: 'cmc', given: { rflags: 0x41 }, expect: { rflags: 0x242, zf: 1 } }],
    ['rflags where some flags are undefined', { asm: 'xor eax, eax', expect: { rflags: 0x54 } }],
    [
      'an x87 stack that is as deep as given',
      { asm: 'fstp st(0); fnstsw ax; and eax, 0x3800', given: { st0: 1, st1: 2 }, expect: { st0: 2, eax: 0x3800 } },
    ],
    ['MMX registers', { asm: 'paddw mm1, mm2', given: { mm1: 5, mm2: 6 }, expect: { mm1: 11, mm2: 'unchanged' } }],
    ['a segment base', { asm: 'mov ax, fs:[2]', given: { ...BUFFER, fs_base: 0x20000 }, expect: { ax: 2 } }],
    [
      'memory that is unchanged',
      { asm: 'mov word ptr [rdi+4], 9', given: BUFFER, expect: { mem: { rdi: 'unchanged' } } },
    ],
    [
      'addresses over the starting state',
      { asm: 'stosb', given: { ...BUFFER, al: 7 }, expect: { mem: { rdi: { bytes: '07 00' } } } },
    ],
    [
      'a stack of its own',
      {
        asm: 'push 5; pop rax; ret',
        given: { rsp: 0x20800, mem: { 131072: { zeros: 16 } } },
        expect: { rax: 5, rsp: 0x20800 },
      },
    ],
    [
      'the state in which a fault came',
      { asm: 'inc ebx; pop qword ptr [rdi]', expect: { fault: 'PF', ebx: 1, rsp: 'unchanged' } },
    ],
    ['a call to nothing that is not reached', { asm: 'ret; call nothing', expect: { eax: 0 } }],
  ])('%s', async (_, test) => {
    expect(await outcomeOf(test)).toBe('passed');
  });
});

describe('an example fails with', () => {
  it.each([
    [
      'a wrong lane',
      { asm: 'nop', given: { xmm0: { u32: [1, 2] } }, expect: { xmm0: { u32: [1, 3] } } },
      'xmm0[1]: expected 0x3, got 0x2',
    ],
    ['a wrong flag in rflags', { asm: 'stc', expect: { rflags: 0x40 } }, 'expected 0x40 (zf), got 0x203 (cf)'],
    ['an empty register taken for a NaN', { asm: 'fld1; fstp st(0)', expect: { st0: 'nan' } }, 'got empty'],
    ['the other zero', { asm: 'fchs', given: { st0: 0 }, expect: { st0: 0 } }, 'st0: expected'],
    [
      'memory that changed',
      { asm: 'inc byte ptr [rdi+3]', given: BUFFER, expect: { mem: { rdi: 'unchanged' } } },
      'got 01 00 02 01',
    ],
    ['zeros that are not mapped', { asm: 'nop', expect: { mem: { 131072: { u8: 0 } } } }, 'got unmapped'],
    [
      'one byte in many',
      { asm: 'inc byte ptr [rdi+900]', given: BUFFER, expect: { mem: { 'rdi+4': { zeros: 1000 } } } },
      'from byte 896',
    ],
    ['an undefined value called unchanged', { asm: 'rdtsc', expect: { eax: 'unchanged' } }, 'leaves undefined'],
    ['another fault', { asm: 'ud2', expect: { fault: 'GP' } }, 'expected #GP, but got #UD'],
    ['a misaligned operand', { asm: 'addps xmm0, [rsp]', expect: { eax: 0 } }, 'not a multiple of 16'],
    ['too many steps', { asm: 'nop; nop; nop', steps: 2, expect: { eax: 0 } }, 'ran out of steps'],
  ])('%s', async (_, test, text) => {
    expect(await runOne(test)).toMatchObject({ status: 'failed', message: expect.stringContaining(text) });
  });

  it('the instruction that last wrote the wrong value', async () => {
    const asm = 'mov eax, 1\nadd eax, 2\nmov [rsp-4], eax\nmov ecx, 9';
    const { failures } = await runOne({ asm, expect: { eax: 4, mem: { 'rsp-4': { u32: 4 } }, edx: 1 } });
    expect(failures[0].mismatches.map(({ location, writtenBy }) => [location, writtenBy?.text])).toEqual([
      ['eax', 'add eax, 2'],
      ['edx', undefined],
      ['[rsp-4]', 'mov [rsp-4], eax'],
    ]);
  });

  it('a trace of what changed and what became undefined', async () => {
    const { failures } = await runOne({ asm: 'mov al, 3; and al, 1', expect: { al: 0 } }, { traces: true });
    const changes = failures[0].trace.steps.map((step) =>
      step.changes.map(({ location, value }) => `${location}=${value.text}`),
    );
    expect(changes).toEqual([['rax=0x3'], ['rax=0x1', 'af=undefined']]);
  });
});

describe("a case's expect, over the test's", () => {
  const outcome = (asm, test, own) => outcomeOf({ asm, given: BUFFER, expect: test, cases: [{ expect: own }] });

  it.each([
    ['mov eax, 2', { eax: 1 }, { rax: 2 }],
    ['mov eax, 2', { eax: 'unchanged' }, { rax: 2 }],
    ['mov eax, 0x30201', { rax: 0x30001 }, { ah: 2 }],
    ['inc word ptr [rdi+2]', { mem: { rdi: { u16: [1, 2] } } }, { mem: { 'rdi+2': { u8: 3 } } }],
  ])('replaces the bits that it names: %s', async (asm, test, own) => {
    expect(await outcome(asm, test, own)).toBe('passed');
  });

  it.each([
    ['mov eax, 0x40201', { rax: 0x30001 }, { ah: 2 }],
    ['mov eax, 0x30200', { rax: 0x30001 }, { ah: 2 }],
    ['mov eax, 0x102', { eax: 'unchanged' }, { al: 2 }],
    ['pcmpeqd xmm0, xmm0', { xmm0: { i32: [0, 0] } }, { xmm0: { i32: [-1, 0] } }],
  ])('leaves the others to be checked: %s', async (asm, test, own) => {
    expect(await outcome(asm, test, own)).toMatch(/^failed/);
  });
});

describe('data that a disassembly does not show', () => {
  const asm = '401000: 8b 05 10 00 00 00   mov 0x10(%rip),%eax\n401006: c3   ret\n';

  it('is not taken for zeros', async () => {
    expect(await outcomeOf({ asm, expect: { eax: 0 } })).toMatch(/^failed: .*the listing leaves undefined/);
  });

  it('can be given', async () => {
    expect(await outcomeOf({ asm, given: { mem: { 4198422: { u32: 9 } } }, expect: { eax: 9 } })).toBe('passed');
  });
});

describe('an example is in error with', () => {
  it.each([
    ['a misspelt register', { given: { exa: 1 } }, 'did you mean "eax"'],
    ['a 64-bit register in 32-bit mode', { mode: 32, given: { rax: 1 } }, '32-bit mode has no rax'],
    ['a flag that contradicts rflags', { given: { rflags: 1, cf: 0 } }, 'they disagree'],
    ['memory that contradicts itself', { given: { mem: { 131072: { u16: 1 }, 131073: { u8: 2 } } } }, 'they disagree'],
    ['reserved mxcsr bits', { given: { mxcsr: 0x10000 } }, 'reserved'],
    ['the trap flag', { given: { rflags: 0x100 } }, 'only the status flags'],
    [
      'an address that cannot exist',
      { given: { mem: { '0x8000000000000000': { u8: 1 } } } },
      'outside the address space',
    ],
    ['"unchanged" of no size', { expect: { mem: { rsp: 'unchanged' } } }, 'has no size'],
    ['"return" without a signature', { expect: { return: 1 } }, 'needs a signature'],
    ['a call to nothing', { asm: 'call nothing' }, '"nothing", which nothing defines'],
  ])('%s', async (_, test, text) => {
    const result = await runOne({ asm: 'nop', expect: { eax: 0 }, ...test });
    expect(result).toMatchObject({ status: 'error', message: expect.stringContaining(text) });
  });
});
