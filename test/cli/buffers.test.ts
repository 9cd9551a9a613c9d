import { expect, test } from 'vitest';
import { prove, runCode } from '../../index.js';
import { project } from './support.js';

const SIGNATURE = 'void f(int *d, const int *s, size_t n)';

test('run takes buffers, and names their elements in the trace', async () => {
  const options = ['--signature', SIGNATURE, '--buffers', 'd=n,s={count: n, align: 16}', '--given', 'n=2', 's=[5,6]'];
  const good = await project().run(['run', 'mov eax, [rsi]; mov [rdi+4], eax', '--trace', ...options]);
  expect([good.status, good.out]).toEqual([0, expect.stringMatching(/d\[1\]=0x5.*d +\[0, 5\]/s)]);
  const bad = await project().run(['run', 'mov eax, [rsi+8]', ...options]);
  expect([bad.status, bad.out]).toEqual([1, expect.stringContaining('reads s[n], 4 bytes past the end')]);
});

test('the library takes buffers and let, and a counterexample can be passed on', async () => {
  const options = { signature: SIGNATURE, buffers: { d: 2, s: { count: 'K' } }, let: { K: 2n } };
  const [wide, narrow] = ['mov rax, [rsi]; mov [rdi], rax', 'mov eax, [rsi]; mov [rdi], rax'];
  const { counterexample } = await prove(wide, narrow, { ...options, assume: 's[0] == 1 && s[1] == -2' });
  expect(counterexample.given).toMatchObject({ s: ['1', '-2'] });
  const { changes } = await runCode(wide, { ...options, given: counterexample.given });
  expect(changes.find(({ location }) => location === 'd').elements).toEqual(['1', '-2']);
});

test('--strict fails a test with a warning in every reporter', async () => {
  const { run } = project({ 'a.spec.yaml': 'tests:\n- { asm: "mov eax, -1", ensure: eax != -1 }' });
  expect((await run(['test'])).status).toBe(0);
  const { status, out } = await run(['test', '--strict', '--reporter', 'github']);
  expect([status, out]).toEqual([1, expect.stringContaining('::error file=a.spec.yaml,line=2')]);
});
