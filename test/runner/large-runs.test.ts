// The short cuts that keep large runs within their timeout must not change a result.
import { afterEach, describe, expect, it, vi } from 'vitest';
import { unicornProblem } from '../../emulator/engines/unicorn/index.js';
import { needs } from '../support/needs.js';
import { runOne } from '../support/spec.js';

afterEach(() => vi.restoreAllMocks());

const PINNED = { rdi: 0x1000_0000, mem: { rdi: { zeros: 16_000_000 } } };

describe('with 16 MB pinned,', () => {
  it('a stray store is found', async () => {
    const asm = 'mov byte ptr [rdi+9000000], 1';
    const { message } = await runOne({ asm, given: PINNED, expect: { mem: { rdi: { zeros: 16_000_000 } } } });
    expect(message).toContain('from byte 9000000: expected 00');
  });

  it('one side does not see what the other stored', async () => {
    const equivalent = ['mov eax, [rdi+8192]; inc dword ptr [rdi+8192]', 'inc dword ptr [rdi+8192]; xor eax, eax'];
    expect(await runOne({ given: PINNED, compare: ['eax', 'memory'], equivalent, sample: 5 })).toMatchObject({
      verdict: 'tested',
    });
  });
});

it('a difference at the end of a large buffer is found, with the contents that it needs', async () => {
  const { verdict, message } = await runOne({
    signature: 'void f(uint8_t *p)',
    buffers: { p: 40_000 },
    equivalent: ['shl byte ptr [rdi+39999], 1; ret', 'shl byte ptr [rdi+39999], 2; ret'],
    sample: 50,
  });
  expect([verdict, message]).toEqual(['refuted', expect.stringContaining('differ in p[39999]')]);
});

describe.runIf(needs('libunicorn', !unicornProblem()))('Unicorn', () => {
  it('is left out of a run that it might not finish in time', async () => {
    vi.spyOn(performance, 'now').mockReturnValue(0);
    const test = { asm: 'mov ecx, 1000000; again: dec ecx; jnz again', expect: { ecx: 0 } };
    expect(await runOne({ ...test, timeout: 0.2 })).toMatchObject({ status: 'passed', engine: 'builtin' });
    expect(await runOne({ ...test, timeout: 30 })).toMatchObject({ status: 'passed', engine: 'unicorn' });
  });

  it('follows a return address that moves, even onto what was data', async () => {
    const cases = [0x3_0000, 0x4_0008, 0x3_0000].map((address, i) => ({
      given: { return_address: address, rdi: address ^ 0x7_0000, mem: { rdi: { u8: i } } },
      expect: { rax: address, cl: i },
    }));
    const result = await runOne({ asm: 'mov rax, [rsp]; mov cl, [rdi]; ret', cases }, { engine: 'unicorn' });
    expect(result).toMatchObject({ status: 'passed', engine: 'unicorn' });
  });
});
